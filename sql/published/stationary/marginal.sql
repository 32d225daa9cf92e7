-- [result, shared]
-- One row per subgroup, sex, surveyed age group and state: the totals that the flows meet.
-- They are those of one generation that lives at the fitted rates.
-- persons: People in the state, of 100,000 born.
create view marginal as
with living as (
    select f.chain, f.age, st.state, a.alive * f.prevalence as persons
    from fit as f
    inner join chain_age as a on f.chain = a.chain and f.age = a.age
    inner join state as st on f.mask = st.mask
    union all
    select chain, age, 'dead' as state, $RADIX - alive as persons from chain_age
)

select c.subgroup, c.sex, l.age, l.state, l.persons
from living as l
inner join chain as c on l.chain = c.chain
where l.age <= (select last_age from stationary_setting);
