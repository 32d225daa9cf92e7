-- Everybody's healthy years at the first age, from today's prevalence.
select e.sex, e.sullivan_years as value, e.sullivan_low as low, e.sullivan_high as high
from life_expectancy as e
inner join stationary_setting as s on e.age = s.first_age
where e.scenario = 'baseline' and e.subgroup = 'all'
order by e.sex desc;
