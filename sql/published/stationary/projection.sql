-- [result, shared]
-- One row per scenario, subgroup, sex, age group to 110 and state: where a cohort stands as it ages.
-- share: Share of the starting cohort: the years lived in the group, over the life table's in the first one. Where fewer die within that first group, its living add up to a little over 1.
create view projection as
with everyone as (
    select p.scenario_id, p.chain, p.age, st.state, p.share
    from path as p
    inner join state as st on p.mask = st.mask
    union all
    select p.scenario_id, p.chain, p.age, 'dead' as state, greatest(1 - sum(p.share), 0) as share
    from path as p
    group by p.scenario_id, p.chain, p.age
)

select s.scenario, c.subgroup, c.sex, e.age, e.state, e.share
from everyone as e
inner join scenario as s on e.scenario_id = s.scenario_id
inner join chain as c on e.chain = c.chain;
