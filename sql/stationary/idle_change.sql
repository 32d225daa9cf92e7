-- One row per scenario and condition whose change reaches no sex and age that the stationary model can change.
select distinct s.scenario, c.condition
from scenario_change as c
inner join scenario as s using (scenario_id)
anti join scenario_factor using (scenario_id, mask)
where s.in_stationary
order by all;
