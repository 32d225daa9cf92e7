-- One row per scenario, chain, step between surveyed age groups and condition: new cases per person-year free of it.
-- Worked out in stationary/outcomes.py from `path` and `chain_factor`.
create temp table onset_rate (
    scenario_id integer, chain integer, age integer, bit integer, rate double, low double, high double
);
