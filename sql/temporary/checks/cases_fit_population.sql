-- No count is negative, and the cases of all conditions add up to the people's numbers of conditions.
with cases as (
    select scenario, year, sex, age, sum(persons) as total, min(persons) as fewest from forecast
    group by scenario, year, sex, age
),

people as (
    select scenario, year, sex, age, sum(persons * n_conditions) as total, min(persons) as fewest
    from forecast_population
    group by scenario, year, sex, age
)

select scenario, year, sex, age, cases.total as cases, people.total as conditions_held
from cases
full join people using (scenario, year, sex, age)
where not coalesce(
        abs(cases.total - people.total) <= 1e-9 * people.total and least(cases.fewest, people.fewest) >= 0, false
    );
