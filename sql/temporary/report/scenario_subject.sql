-- One row per scenario that changes anything: its condition, or null if it changes several.
select s.scenario, case when count(distinct c.condition) = 1 then min(c.condition) end as condition
from scenario as s
inner join scenario_change as c using (scenario_id)
group by s.scenario;
