-- [working, shared]
-- One row per year, sex and single year of age of the official projection.
-- age: Age, in years.
-- persons: People on the year's first day, in the main variant.
-- low: The same in the low variant.
-- high: The same in the high variant.
create table official_population (year integer, sex varchar, age integer, persons double, low double, high double);
