-- The rows of `appraisal_draw` and of `lifetime_draw` together.
create temp table drawn (
    model varchar, scenario varchar, subgroup varchar, sex varchar, draw integer, cost_change double, qaly_change double
);
