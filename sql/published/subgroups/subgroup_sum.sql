-- [result, shared]
-- One row per model, sex or year, and measure: the baseline's subgroups together, beside everybody. The finding `subgroups_add_up` says why they differ.
-- model: `stationary` or `cohort`.
-- sex: `male` or `female`; null in the forecast, which is for both.
-- year: Calendar year; null in the stationary model.
-- measure: What is measured; `measure` has its label and unit.
-- everybody: The value for `all`.
-- subgroups: Their sum in the forecast; in the stationary model their mean, weighted by their people at the first age.
-- lowest: The lowest subgroup's value.
-- highest: The highest subgroup's value.
create table subgroup_sum (
    model varchar, sex varchar, year integer, measure varchar,
    everybody double, subgroups double, lowest double, highest double
);
