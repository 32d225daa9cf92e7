-- One row per scenario whose matrices miss its projection by over $least of the cohort, with the largest miss.
select s.scenario, max(x.miss) as miss
from scenario_step as x
inner join scenario as s using (scenario_id)
group by scenario_id, s.scenario
having max(x.miss) > $least
order by scenario_id;
