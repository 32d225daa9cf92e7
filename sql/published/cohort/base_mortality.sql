-- [working, shared]
-- One row per sex, single year of age and year.
-- age: Age, in years.
-- rate: Deaths per person-year of people with none of the conditions.
-- all_cause_rate: Everybody's, from the life table.
create table base_mortality (sex varchar, age integer, year integer, rate double, all_cause_rate double);
