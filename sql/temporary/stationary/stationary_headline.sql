-- The stationary model's headline results, for everybody; and the worst off's gaps, if the subgroups have an order.
select
    e.sex,
    case e.measure when 'years' then 'life expectancy at ' else 'healthy years at ' end || s.first_age as measure,
    e.value, e.low, e.high
from scenario_effect as e
cross join stationary_setting as s
where e.scenario = 'baseline' and e.subgroup = 'all' and e.measure in ('years', 'healthy_years')
union all
select
    sex,
    '% risk of ' || condition || if(to_age < $OLDEST, ' to age ' || to_age, ' in a lifetime') as measure,
    100 * risk as value, 100 * low as low, 100 * high as high
from lifetime_risk
where scenario = 'baseline' and subgroup = 'all'
union all
select
    g.sex,
    'gap in ' || if(g.measure = 'years', 'years of life', 'healthy years')
    || ', ' || subgroup || ' from ' || g.reference as measure,
    g.difference as value, g.low, g.high
from gap as g
inner join subgroup_setting as s using (subgroup)
where g.scenario = 'baseline' and g.measure in ('years', 'healthy_years') and s.ordered and s.position = 0;
