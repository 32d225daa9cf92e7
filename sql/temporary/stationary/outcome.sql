-- One row per scenario, chain and measure, for one member of the starting cohort.
-- Worked out in stationary/outcomes.py from `path`, `condition`, `service`, `service_use` and `study`.
create temp table outcome (
    scenario_id integer, chain integer, measure varchar,
    value double, low double, high double, change double, change_low double, change_high double
);
