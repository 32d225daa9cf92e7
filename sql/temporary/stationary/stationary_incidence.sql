-- The stationary model's rows of `overall_incidence`.
select 'stationary' as model, e.sex, m.condition, e.value as rate, e.low, e.high
from scenario_effect as e
inner join measure as m using (measure)
where e.scenario = 'baseline' and e.subgroup = 'all' and m.unit = 'rate'
order by m.position asc, e.sex desc;
