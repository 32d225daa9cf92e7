-- [result, shared]
-- One row per sex, single year of age, year and condition.
-- age: Age, in years.
-- rate: Deaths per person-year that the condition adds to base mortality.
-- undiagnosed_rate: Its deaths among people never diagnosed, per person-year of everybody.
create table case_fatality (
    sex varchar,
    age integer,
    year integer,
    condition varchar,
    rate double,
    low double,
    high double,
    undiagnosed_rate double
);
