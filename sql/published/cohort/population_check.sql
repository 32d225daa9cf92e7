-- [result, shared]
-- One row per year, sex and five-year age group: the baseline forecast against the official projection.
-- forecast: People in the forecast.
-- official: People in the official projection's main variant.
-- official_low: The same in its low variant.
-- official_high: The same in its high variant.
create table population_check as
with ours as (
    select year, sex, age, sum(persons) as persons from forecast_population
    where scenario = 'baseline'
    group by year, sex, age
)

select
    year, sex,
    min(age) as age,
    sum(ours.persons) as forecast,
    sum(o.persons) as official,
    sum(o.low) as official_low,
    sum(o.high) as official_high
from ours
inner join official_population as o using (year, sex, age)
group by year, sex, least(age // 5, 20)
order by year, sex, age;
