-- The baseline forecast in its first, last and every fifth year, by five-year age group and number of conditions.
with capped as (
    select * replace (least(age, 100) as age) from forecast_population
)

select
    p.year, sex,
    case when min(p.age) = 100 then '100+' else min(p.age) || '-' || max(p.age) end as x,
    least(p.n_conditions, 3) as conditions,
    sum(p.persons) as y
from capped as p
inner join cohort_setting as s using (sex)
where p.scenario = 'baseline' and (p.year in (s.start, s.until) or p.year % 5 = 0)
group by p.year, sex, p.age // 5, conditions
order by p.year asc, sex desc, p.age // 5 asc, conditions asc;
