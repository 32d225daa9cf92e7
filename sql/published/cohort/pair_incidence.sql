-- [working, private]
-- One row per sex, three-year birth cohort, year, condition and status of another: incidence within their pair table,
-- before regression, clipping and calibration. With one or two conditions, each is paired with itself.
-- It holds the smoothed pair tables.
-- cohort: First of its three years of birth.
-- other: The other condition.
-- has_other: Whether these people have it.
-- cases: New cases in a year, as a share of the cohort.
-- at_risk: People free of `condition`, as a share of the cohort.
-- rate: `cases` over `at_risk`, per person-year.
create table pair_incidence (
    sex varchar,
    cohort integer,
    year integer,
    condition varchar,
    other varchar,
    has_other boolean,
    cases double,
    at_risk double,
    rate double
);
