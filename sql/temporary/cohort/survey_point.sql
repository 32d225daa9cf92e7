-- One row per wave, sex and reported age within the cohort model's ages.
create temp table survey_point (
    point integer,
    wave_id integer,
    year double,
    sex varchar,
    age integer,
    last_age integer,
    weight double,
    size double,
    population double
);
