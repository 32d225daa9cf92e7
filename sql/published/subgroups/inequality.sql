-- [result, shared]
-- One row per scenario, sex and measure of `scenario_effect`, if the study gives the subgroups' `order`.
-- Worked out in stationary/gaps.py from `scenario_effect` and `subgroup_share`.
-- measure: What is measured; `measure` has its label and unit.
-- slope_index: The slope index of inequality: the very best off less the very worst off, on a line through the subgroups that weighs each by its people.
-- change: `slope_index` less the baseline's.
create table inequality (
    scenario varchar, sex varchar, measure varchar,
    slope_index double, low double, high double, change double, change_low double, change_high double
);
