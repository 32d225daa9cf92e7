-- One row per sex and birth cohort of the forecast, as it starts or enters. Years count from the start.
select p.sex, p.year - s.start as year, p.age, sum(p.persons order by p.n_conditions) as persons
from forecast_population as p
inner join cohort_setting as s using (sex)
where p.scenario = 'baseline' and (p.year = s.start or p.age = s.first_age)
group by all
order by all;
