-- One row per row of outside incidence figures. A null sex is both, and a null year any.
create temp table outside_record (
    source varchar,
    condition varchar,
    sex varchar,
    age integer,
    last_age integer,
    year integer,
    cases double,
    population double
);
