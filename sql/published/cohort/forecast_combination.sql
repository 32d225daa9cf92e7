-- [result, shared]
-- One row per scenario, year, sex, ten-year age group and pair or triple of conditions, on the year's first day.
-- conditions: The pair or triple, written as a state is.
-- persons: People with all of them, whatever else they have.
create table forecast_combination (
    scenario varchar, year integer, sex varchar, age integer, conditions varchar, persons double
);
