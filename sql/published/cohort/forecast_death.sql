-- [result, shared]
-- One row per scenario, year, sex and single year of age.
-- Worked out in cohort/forecast/propagate.py from `forecast_start`, `forecast_rate`, `forecast_factor` and `population`.
-- age: Age on the year's first day, in years.
-- deaths: Deaths in the year. Everybody aged 110 dies in it.
create table forecast_death (scenario varchar, year integer, sex varchar, age integer, deaths double);
