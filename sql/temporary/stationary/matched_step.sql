-- One row per scenario, chain, age group and living state: the matrix that the scenario's yearly ticks come to over a
-- step. Its columns are as in `scenario_step`. It is empty under "ras".
-- Worked out in stationary/matrices.py from `yearly_onset`, `yearly_death` and `yearly_factor`.
create temp table matched_step (
    scenario_id integer, chain integer, age integer, mask integer, stopped integer,
    death double, stay double, leave double, pull double, miss double
);
