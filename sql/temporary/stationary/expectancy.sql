-- One row per scenario, chain and age group: years left to those who reach it.
-- Worked out in stationary/outcomes.py from `path` and `life_table`.
create temp table expectancy (
    scenario_id integer, chain integer, age integer, years double, low double, high double,
    healthy_years double, healthy_low double, healthy_high double, step_years double
);
