-- One row per scenario, chain and condition: the columns of `lifetime_risk` that are not measures in `outcome`.
-- Worked out in stationary/result_tables.py from `path`.
create temp table condition_total (
    scenario_id integer, chain integer, bit integer, onset_age double, surveyed_risk double
);
