-- [result, shared]
-- One row per subgroup with deaths of its own, sex and single year of age, to 110.
-- age: Exact age, in years. 110 stands for 110 and over.
-- qx: Probability of dying before the next birthday.
-- lx: Survivors to this age, of 100,000 at the table's first age.
-- person_years: Years lived at this age by those 100,000 (L).
-- ex: Life expectancy at this age, in years.
create table life_table (
    subgroup varchar,
    sex varchar,
    age integer,
    qx double,
    lx double,
    person_years double,
    ex double
);
