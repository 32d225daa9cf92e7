-- One row per sex and birth cohort of the forecast as it starts or enters, and one for each later year in which it has
-- net migrants. Years count from the start, and `share` is of the cohort's people on that day.
with people as (
    select p.sex, p.year, p.age, s.start, s.first_age, sum(p.persons order by p.n_conditions) as persons
    from forecast_population as p
    inner join cohort_setting as s using (sex)
    where p.scenario = 'baseline'
    group by all
),

arrivals as (
    select sex, year - start as year, age, persons, 1 as share from people
    where year = start or age = first_age
    union all
    select sex, year - p.start as year, age, m.migrants as persons, m.migrants / greatest(p.persons, 1e-300) as share
    from forecast_migration as m
    inner join people as p using (sex, year, age)
    where m.scenario = 'baseline' and age > p.first_age
)

select sex, year - age as born, year, age, persons, share from arrivals
order by sex, born, year;
