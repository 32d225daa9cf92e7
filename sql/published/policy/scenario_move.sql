-- [result, shared]
-- One row per move that a scenario makes between a risk factor's levels.
-- factor: The risk factor's name in the study.
-- from_level: The level that people leave.
-- to_level: The level that they take.
-- share: Share of those at `from_level` who move, allowing for coverage.
-- sex: The sex that it applies to; null for both.
-- first_age: First age that it applies to, in years.
-- last_age: Last age that it applies to, in years.
-- from_year: First year that it applies to, in the cohort model; null for all.
-- until_year: Last year that it applies to, in the cohort model; null for all.
-- fade: Years over which its effect then wears off.
-- lasts: Whether its effect stays for life with the people whom it reached.
-- subgroup: The subgroup that it applies to; null for all.
create table scenario_move (
    scenario varchar, factor varchar, from_level varchar, to_level varchar, share double,
    sex varchar, first_age integer, last_age integer, from_year integer, until_year integer, fade double, lasts boolean,
    subgroup varchar
);
