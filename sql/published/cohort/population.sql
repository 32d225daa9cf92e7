-- [working, shared]
-- One row per year, sex and single year of age, as the cohort model used it.
-- age: Age, in years; 110 stands for 110 and over.
-- persons: People on the year's first day.
create table population (year integer, sex varchar, age integer, persons double);
