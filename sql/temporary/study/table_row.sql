-- One row per row of a table of prevalence that is used. `published_prevalence` says what the columns are.
create temp table table_row (
    row_id integer,
    source varchar,
    condition varchar,
    subgroup varchar,
    sex varchar,
    year double,
    age integer,
    last_age integer,
    prevalence double,
    low double,
    high double,
    people double
);
