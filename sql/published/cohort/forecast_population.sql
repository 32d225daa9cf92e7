-- [result, shared]
-- One row per scenario, year, sex, single year of age and number of conditions, on the year's first day.
-- Worked out in cohort/forecast/propagate.py from `forecast_start`, `forecast_rate`, `forecast_factor` and `population`.
-- age: Age, in years.
-- persons: People with exactly that many.
create table forecast_population (
    scenario varchar,
    year integer,
    sex varchar,
    age integer,
    n_conditions integer,
    persons double,
    low double,
    high double
);
