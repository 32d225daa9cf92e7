-- The rows of `budget`, before they have their currency.
-- Worked out in policy/valuation.py from `forecast`, `forecast_utilization` and `assumed_number`.
create temp table budgeted (
    scenario varchar, year integer, programme_cost double, care_cost_change double, total double,
    low double, high double
);
