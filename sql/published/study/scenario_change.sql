-- [result, shared]
-- One row per change that a scenario makes. Factors already allow for coverage and risk factors.
-- mask: The condition's mask.
-- incidence: Factor on onset of the condition.
-- mortality: Factor on deaths with the condition.
-- excess_mortality: Factor on the deaths that the condition adds.
-- sex: The sex that it applies to; null for both.
-- first_age: First age that it applies to, in years.
-- last_age: Last age that it applies to, in years.
-- from_year: First year that it applies to, in the cohort model; null for all.
-- until_year: Last year that it applies to, in the cohort model; null for all.
-- fade: Years over which its effect then wears off.
-- lasts: Whether its effect stays for life with the people whom it reached.
-- recovery: Factor on recovery from the condition.
-- cure: Share of its cases who are cured in a year, beside any who recover.
-- subgroup: The subgroup that it applies to; null for all.
create table scenario_change (
    scenario_id integer,
    condition varchar,
    mask integer,
    incidence double,
    mortality double,
    excess_mortality double,
    sex varchar,
    first_age integer,
    last_age integer,
    from_year integer,
    until_year integer,
    fade double,
    lasts boolean,
    recovery double,
    cure double,
    subgroup varchar
);
