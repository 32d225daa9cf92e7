-- One row per model, scenario and assumption: `appraisal_total` for everybody, with that assumption at each limit.
create temp table limit_run (
    model varchar, scenario varchar, assumption varchar,
    cost_at_low double, cost_at_high double, qaly_at_low double, qaly_at_high double
);
