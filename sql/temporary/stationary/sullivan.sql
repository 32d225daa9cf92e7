-- One row per chain and age group: Sullivan's healthy years, from the life table and today's prevalence.
-- Worked out in stationary/batch.py from `fit` and `life_table`.
create temp table sullivan (chain integer, age integer, years double, low double, high double);
