-- In every scenario, a cohort's people in one year are its people in the next plus its deaths, less its net migrants.
with people as (
    select scenario, year, sex, age, sum(persons) as persons from forecast_population
    group by scenario, year, sex, age
)

select d.*, earlier.persons, later.persons as a_year_later
from forecast_death as d
inner join
    people as earlier
    on d.scenario = earlier.scenario and d.year = earlier.year and d.sex = earlier.sex and d.age = earlier.age
left join
    people as later
    on d.scenario = later.scenario and d.year + 1 = later.year and d.sex = later.sex and d.age + 1 = later.age
left join
    forecast_migration as m
    on d.scenario = m.scenario and d.year + 1 = m.year and d.sex = m.sex and d.age + 1 = m.age
where
    d.year < (select max(until) from cohort_setting)
    and not coalesce(
        abs(earlier.persons - d.deaths + coalesce(m.migrants, 0) - coalesce(later.persons, 0))
        <= 1e-9 * greatest(earlier.persons, later.persons),
        false
    );
