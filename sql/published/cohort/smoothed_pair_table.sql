-- [working, private]
-- One row per sex, three-year birth cohort, year and pair of conditions: its smoothed monthly 2 by 2 tables, averaged.
-- Smoothing is linear, so a rare cell can be slightly below zero.
-- cohort: First of its three years of birth.
-- other: The other condition.
-- neither: Share of the cohort with neither.
-- condition_only: Share with `condition` and not `other`.
-- other_only: Share with `other` and not `condition`.
-- with_both: Share with both.
create table smoothed_pair_table (
    sex varchar,
    cohort integer,
    year integer,
    condition varchar,
    other varchar,
    neither double,
    condition_only double,
    other_only double,
    with_both double
);
