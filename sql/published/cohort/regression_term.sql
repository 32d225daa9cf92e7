-- [working, shared]
-- One row per sex, single year of age, year and term of that regression that is not zero there.
-- age: Age, in years.
-- term: As in `regression_solver`.
-- value: What the term's coefficient is multiplied by.
create table regression_term (sex varchar, age integer, year integer, term integer, value double);
