-- One row per scenario, chain, age group and condition, as shares of the starting cohort: those who have it, those
-- free of it who survive the step, and those of them who then have it.
create temp table onset as
with member as (
    select st.mask, c.bit
    from state as st
    inner join condition as c on (st.mask & c.mask) = 0 and c.in_stationary and st.in_stationary
),

free as (
    select s.scenario_id, s.chain, s.age, m.bit, sum(s.share) as free, sum(s.surviving) as at_risk
    from path as s
    inner join member as m using (mask)
    group by s.scenario_id, s.chain, s.age, m.bit
)

select
    f.scenario_id, f.chain, f.age, f.bit, f.at_risk,
    greatest(t.alive - f.free, 0) as cases,
    case when f.at_risk - later.free > 1e-14 * f.at_risk then f.at_risk - later.free else 0 end as new_cases
from free as f
inner join path_total as t using (scenario_id, chain, age)
cross join stationary_setting as s
left join free as later
    on f.scenario_id = later.scenario_id and f.chain = later.chain and f.age + s.step = later.age and f.bit = later.bit;
