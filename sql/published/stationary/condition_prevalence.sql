-- [result, shared]
-- One row per subgroup, sex, surveyed age group and condition: the share who have it, alone or with others.
-- prevalence: As observed, from 0 to 1; null where it is suppressed.
-- fitted: As the model has it.
create view condition_prevalence as
select
    p.subgroup, p.sex, p.age, c.condition,
    case when count(p.prevalence) = count(*) then sum(p.prevalence) end as prevalence,
    sum(p.fitted) as fitted
from prevalence as p
inner join state as st on p.state = st.state
inner join condition as c on (st.mask & c.mask) > 0
group by p.subgroup, p.sex, p.age, c.condition;
