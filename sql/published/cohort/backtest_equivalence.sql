-- [result, shared]
-- One row per condition: two one-sided paired t tests, at 5%, of the backtest over its sex and age groups.
-- difference: Mean of predicted minus observed prevalence.
-- low: Lower 90% limit of `difference`.
-- high: Upper 90% limit of `difference`.
-- margin: The largest difference that counts as none.
-- equivalent: Whether both limits lie within the margin.
create table backtest_equivalence (
    condition varchar, difference double, low double, high double, margin double, equivalent boolean
);
