-- [result, shared]
-- One row per scenario, subgroup, sex, age group and admissible flow: the transition matrices, into old age. A scenario that is `summed` over the subgroups has none for `all`.
-- probability: Probability of being in `to_state` one step later, from 0 to 1.
create view transition as
with every_move as (
    select m.scenario_id, m.chain, m.age, earlier.state as from_state, later.state as to_state, m.probability
    from move as m
    inner join state as earlier on m.from_mask = earlier.mask
    inner join state as later on m.to_mask = later.mask
    union all
    select x.scenario_id, x.chain, x.age, st.state as from_state, 'dead' as to_state, x.death as probability
    from scenario_step as x
    inner join state as st on x.mask = st.mask
    union all
    select scenario_id, chain, age, 'dead' as from_state, 'dead' as to_state, 1 as probability
    from scenario_step
    where mask = 0
)

select s.scenario, c.subgroup, c.sex, m.age, m.from_state, m.to_state, m.probability
from every_move as m
inner join scenario as s on m.scenario_id = s.scenario_id
inner join chain as c on m.chain = c.chain
where m.age <= $OLDEST - (select step from stationary_setting) and not (s.summed and c.subgroup = 'all');
