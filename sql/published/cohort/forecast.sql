-- [result, shared]
-- One row per scenario, year, sex, single year of age and condition, on the year's first day.
-- Worked out in cohort/forecast/propagate.py from `forecast_start`, `forecast_rate`, `forecast_factor` and `population`.
-- age: Age, in years.
-- persons: People with the condition, alone or with others.
-- prevalence: Their share of that sex and age, from 0 to 1.
-- static_persons: Prevalence at the start times that year's population: the official projection's, else the baseline's.
create table forecast (
    scenario varchar,
    year integer,
    sex varchar,
    age integer,
    condition varchar,
    persons double,
    low double,
    high double,
    prevalence double,
    static_persons double
);
