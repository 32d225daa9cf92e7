-- [result, shared]
-- One row per sex, single year of age, year and condition.
-- Worked out in cohort/estimate/estimator.py from `tally`, `case_fatality` and `base_mortality`.
-- age: Age, in years.
-- rate: New cases per person-year free of the condition, averaged over the states that people are in.
-- low: Lower 95% limit; null without replicates, and where the estimate fell below zero, so that the rate is unknown.
-- high: Upper 95% limit; null where `low` is.
-- p5: 5th percentile of the rate across states, each state counting once.
-- p95: 95th percentile of the same.
create table cohort_incidence (
    sex varchar,
    age integer,
    year integer,
    condition varchar,
    rate double,
    low double,
    high double,
    p5 double,
    p95 double
);
