-- Everybody's life expectancy at the first age and near 65, and survivors near 60 and 70, in each scenario.
with nearest as (
    select asked.kind, arg_min(a.age, abs(a.age - asked.age)) as age
    from (values ('years', 0), ('years', 65), ('alive', 60), ('alive', 70)) as asked (kind, age)
    cross join chain_age as a
    group by asked.kind, asked.age
),

wanted as (
    select distinct kind, age from nearest
)

select
    scenario, sex,
    case when w.kind = 'years' then 'Years left at ' else '% alive at ' end || age as measure,
    case when w.kind = 'years' then e.years else 100 * v.share end as value
from life_expectancy as e
inner join survivor as v using (scenario, subgroup, sex, age)
inner join wanted as w using (age)
inner join scenario as s using (scenario)
where subgroup = 'all'
order by s.scenario_id asc, sex desc, w.kind desc, age asc;
