-- The forecast's rows of `subgroup_sum`.
select
    'cohort' as model, year, measure,
    whole.value as everybody,
    sum(part.value) as subgroups,
    min(part.value) as lowest,
    max(part.value) as highest
from subgroup_forecast as part
inner join forecast_total as whole using (scenario, year, measure)
inner join measure as m using (measure)
where scenario = 'baseline'
group by year, measure, whole.value, m.position
order by year, m.position;
