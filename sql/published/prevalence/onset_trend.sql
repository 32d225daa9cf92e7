-- [result, shared]
-- One row per sex, condition and span of `onset_by_year`: all of its years, and the last five if it has ten or more.
-- Worked out in prevalence/onset.py from `onset_by_year`.
-- first_year: First year of the span.
-- last_year: Last year of the span.
-- change: Yearly change in onset, as a share of its mean: -0.02 is a fall of 2% a year.
-- direction: `rising` or `falling` if the limits leave out no change, and otherwise `unclear`.
create table onset_trend (
    sex varchar, condition varchar, first_year integer, last_year integer, change double, low double, high double,
    direction varchar
);
