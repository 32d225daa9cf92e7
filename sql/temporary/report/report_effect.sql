-- scenario_effect, in the order of display.
select e.*, s.standard
from scenario_effect as e
inner join scenario as s using (scenario)
inner join chain as c using (subgroup, sex)
order by s.scenario_id, c.chain, e.measure;
