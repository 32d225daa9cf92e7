-- The stationary model's rows of `subgroup_sum`.
select
    'stationary' as model, sex, measure,
    whole.value as everybody,
    sum(w.share * part.value) / sum(w.share) as subgroups,
    min(part.value) as lowest,
    max(part.value) as highest
from scenario_effect as part
inner join subgroup_share as w using (subgroup, sex)
inner join scenario_effect as whole using (scenario, sex, measure)
inner join stationary_setting as s on w.age = s.first_age
where scenario = 'baseline' and whole.subgroup = 'all' and measure in ('years', 'healthy_years')
group by sex, measure, whole.value
order by sex desc, measure desc;
