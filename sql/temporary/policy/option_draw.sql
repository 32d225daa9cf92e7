-- One row per model, competing option and draw, for everybody. Doing nothing is always an option.
create temp table option_draw as
with competing as (
    select d.model, scenario, s.scenario_id, d.draw, d.cost_change, d.qaly_change
    from drawn as d
    inner join scenario as s using (scenario)
    where s.competes and d.subgroup = 'all' and d.sex = 'both'
)

select * from competing
union all
select distinct model, 'baseline' as scenario, 0 as scenario_id, draw, 0 as cost_change, 0 as qaly_change
from competing;
