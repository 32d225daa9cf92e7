-- [result, shared]
-- One row per subgroup, sex, step between surveyed age groups and admissible flow: the baseline's RAS solution.
-- persons: People who make that move, of 100,000 born.
create table flow as
with surveyed as (
    select f.*, a.alive * f.prevalence as persons, $RADIX - a.alive as dead
    from fit as f
    inner join chain_age as a on f.chain = a.chain and f.age = a.age
    inner join stationary_setting as s on f.age < s.last_group
),

every_flow as (
    select
        origin.chain, origin.age, earlier.state as from_state, later.state as to_state,
        origin.persons * case
            when a.gained = 0 then origin.stay
            when (a.gained & origin.stopped) = 0 then origin.leave * target.move_pull
            else 0
        end as persons
    from surveyed as origin
    inner join admissible as a on origin.mask = a.from_mask
    inner join surveyed as target on origin.chain = target.chain and origin.age = target.age and a.to_mask = target.mask
    inner join state as earlier on a.from_mask = earlier.mask
    inner join state as later on a.to_mask = later.mask
    union all
    select f.chain, f.age, st.state as from_state, 'dead' as to_state, f.persons * f.death as persons
    from surveyed as f
    inner join state as st on f.mask = st.mask
    union all
    select chain, age, 'dead' as from_state, 'dead' as to_state, dead as persons from surveyed
    where mask = 0
)

select c.subgroup, c.sex, f.age, f.from_state, f.to_state, f.persons
from every_flow as f
inner join chain as c on f.chain = c.chain;
