-- [result, shared]
-- One row per subgroup, sex, modelled year of age, risk factor and condition that it bears on.
-- age: Age, in years.
-- factor: The risk factor's name in the study.
-- fraction: Share of onset that would not happen with everybody at the reference level; below 0 if it protects.
create table attributable (
    subgroup varchar,
    sex varchar,
    age integer,
    factor varchar,
    condition varchar,
    fraction double,
    low double,
    high double
);
