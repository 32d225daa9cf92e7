-- [result, shared]
-- One row per subgroup, sex, step between surveyed age groups and admissible flow: the baseline's RAS solution.
-- persons: People who make that move, of 100,000 born.
create table flow as
-- The query taken in by sql_of reads the CTEs `scenario_step` and `two_way_move`, in place of the relations.
-- noqa: disable=ST03
with surveyed as (
    select f.*, a.alive * f.prevalence as persons, $RADIX - a.alive as dead
    from fit as f
    inner join chain_age as a on f.chain = a.chain and f.age = a.age
    inner join stationary_setting as s on f.age < s.last_group
),

scenario_step as (
    select
        (chain * $AGE_SLOTS::bigint + age) * $STATE_SLOTS + mask as place,
        0 as scenario_id, chain, age, mask, stopped, stay, leave, move_pull as pull
    from surveyed
),

two_way_move as (select * from two_way_fit),

move as (select * from sql_of('move')),

every_flow as (
    select
        m.chain, m.age, earlier.state as from_state, later.state as to_state,
        origin.persons * m.probability as persons
    from move as m
    inner join surveyed as origin on m.chain = origin.chain and m.age = origin.age and m.from_mask = origin.mask
    inner join state as earlier on m.from_mask = earlier.mask
    inner join state as later on m.to_mask = later.mask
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
