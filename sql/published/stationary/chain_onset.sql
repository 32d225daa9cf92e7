-- [working, shared, provisional]
-- One row per scenario, chain, age group and set of conditions: what becomes of people who would have gained that set.
-- mask: The set of conditions.
-- kept: Share who still gain all of it, leaving aside the conditions in `stopped`.
-- stopped: The conditions, in the set or not, that nobody gains any more, as a mask.
-- spared: Share who now gain none of it.
create table chain_onset as
with grid as (
    select s.scenario_id, a.chain, a.age, st.mask, st.n_conditions
    from scenario as s
    cross join chain_age as a
    cross join state as st
    where s.in_stationary and st.in_stationary and st.mask is not null
),

changed as (
    select
        f.scenario_id,
        f.chain,
        f.age,
        st.mask,
        count(*) as n,
        product(f.on_onset) filter (f.on_onset > 1e-15) as kept,
        product(1 - f.on_onset) as spared
    from chain_factor as f
    inner join state as st on (f.mask & st.mask) > 0 and st.in_stationary
    where f.on_onset != 1
    group by f.scenario_id, f.chain, f.age, st.mask
),

ended as (
    select scenario_id, chain, age, bit_or(mask) as stopped from chain_factor
    where on_onset <= 1e-15
    group by scenario_id, chain, age
)

select
    g.scenario_id, g.chain, g.age, g.mask,
    coalesce(c.kept, 1) as kept,
    coalesce(e.stopped, 0) as stopped,
    case when g.mask = 0 then 1 when c.n = g.n_conditions then c.spared else 0 end as spared
from grid as g
left join
    changed
        as c
    on g.scenario_id = c.scenario_id and g.chain = c.chain and g.age = c.age
        and g.mask = c.mask
left join ended as e on g.scenario_id = e.scenario_id and g.chain = e.chain and g.age = e.age;
