-- [working, shared]
-- One row: how the stationary model was set.
-- first_age: First surveyed age modelled, in years.
-- last_age: Last surveyed age modelled, in years.
-- last_group: First age of the last surveyed group, in years.
-- step: Years in an age group, and between one matrix and the next.
-- smooth: Whether prevalence was smoothed.
-- mortality: How deaths divide among states: `ras`, `hazard` or `cause`.
-- start: Who the cohort starts as: `survey` or `healthy`.
-- states: Number of living states.
-- follow: `cohorts` if onset comes from the same people a step apart; `ages` if age groups are read as one cohort.
-- year: Whose rates these are; null if the waves have no years.
-- life_table_from: First year of everybody's life table; null if it names none.
-- life_table_to: Last such year.
create table stationary_setting (
    first_age integer,
    last_age integer,
    last_group integer,
    step integer,
    smooth boolean,
    mortality varchar,
    start varchar,
    states integer,
    follow varchar,
    year double,
    life_table_from integer,
    life_table_to integer
);
