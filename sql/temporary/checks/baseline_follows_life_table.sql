-- A baseline cohort that starts as the survey does survives as the life table does, to 110.
select e.subgroup, e.sex, e.age, e.years, l.ex
from life_expectancy as e
inner join chain as c on e.subgroup = c.subgroup and e.sex = c.sex
inner join life_table as l on c.life_subgroup = l.subgroup and e.sex = l.sex and e.age = l.age
inner join stationary_setting as s on s.start = 'survey'
where e.scenario = 'baseline' and not coalesce(abs(e.years - l.ex) <= 1e-6, false);
