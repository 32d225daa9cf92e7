-- One row per scenario, chain and age group: years left to those alive in it.
create temp table expectancy as
select
    t.scenario_id, t.chain, t.age,
    a.span * sum(t.alive) over onward / nullif(t.alive, 0) as years,
    a.span * sum(t.healthy) over onward / nullif(t.alive, 0) as healthy_years,
    s.step * sum(t.alive) over onward / nullif(t.alive, 0) as step_years
from path_total as t
inner join chain_age as a using (chain, age)
cross join stationary_setting as s
window onward as (partition by t.scenario_id, t.chain order by t.age desc rows unbounded preceding);
