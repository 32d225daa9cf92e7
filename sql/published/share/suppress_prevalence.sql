-- [working, private]
-- Replace the views `prevalence` and `condition_prevalence` with tables that lack the observed values in `hidden` and
-- `hidden_condition`.
create table suppressed as
select
    p.subgroup, p.sex, p.age, p.state,
    case when h.mask is null then p.respondents end as respondents,
    case when h.mask is null then p.prevalence end as prevalence,
    case when h.mask is null then p.se end as se,
    p.fitted
from prevalence as p
inner join chain as c on p.subgroup = c.subgroup and p.sex = c.sex
inner join state as st on p.state = st.state
left join hidden as h on c.chain = h.chain and p.age = h.age and st.mask = h.mask
order by c.chain, p.age, st.position;

create table suppressed_condition as
select p.* replace (case when h.condition is null then p.prevalence end as prevalence)
from condition_prevalence as p
left join hidden_condition as h using (subgroup, sex, age, condition)
order by p.subgroup, p.sex, p.age, p.condition;

drop view condition_prevalence;

alter table suppressed_condition rename to condition_prevalence;

drop view prevalence;

alter table suppressed rename to prevalence;

update relation set kind = 'table'
where relation in ('prevalence', 'condition_prevalence');

-- An exact mean shows its denominator; and with all other cells exact, the scenarios' totals could be solved for a
-- small one. So every cell is rounded to two figures.
update service_use set yearly_use = borrowed_use
where respondents < $threshold;

update service_use set
    yearly_use = coalesce(round(yearly_use, 1 - floor(log10(nullif(yearly_use, 0)))::integer), yearly_use),
    borrowed_use = null,
    respondents = null;
