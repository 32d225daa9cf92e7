-- [working, shared, provisional]
-- One row per sex, year, age and condition: what the baseline multiplies the rates of `forecast_rate` by in that year.
-- age: Age on the year's first day, in years.
-- on_onset: Factor on the condition's incidence.
-- on_deaths: Factor on the deaths of every state.
create table forecast_course (
    sex varchar, year integer, age integer, condition varchar, on_onset double, on_deaths double
);
