-- [result, shared]
-- One row per scenario, subgroup, sex and measure of `scenario_effect`: how far the subgroup lies from the reference.
-- Worked out in stationary/gaps.py from `scenario_effect`.
-- measure: What is measured; `measure` has its label and unit.
-- reference: The last subgroup in the study's `order`; or `all`, if it gives none.
-- difference: The subgroup's value less the reference's. Its limits come from that difference in each replicate.
-- change: `difference` less the baseline's.
create table gap (
    scenario varchar, subgroup varchar, sex varchar, measure varchar, reference varchar,
    difference double, low double, high double, change double, change_low double, change_high double
);
