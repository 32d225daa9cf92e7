-- The rows of `appraisal_draw` and of `lifetime_draw` together.
-- Worked out in policy/worth.py from `scenario_effect` and `forecast_total`.
create temp table drawn (
    model varchar, scenario varchar, subgroup varchar, sex varchar, draw integer, cost_change double, qaly_change double
);
