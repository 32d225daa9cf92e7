-- [result, shared]
-- One row per scenario, subgroup, year and measure: as `forecast_total`, for each subgroup apart from `all`.
-- Worked out in cohort/subgroups.py from `tally`, `subgroup_share` and `forecast_total`.
-- measure: What is measured; `measure` has its label and unit.
-- value: In the measure's unit.
-- static_value: The same with each age's health held as on the first day.
create table subgroup_forecast (
    scenario varchar, subgroup varchar, year integer, measure varchar,
    value double, low double, high double, change double, change_low double, change_high double, static_value double
);
