-- [working, shared]
-- One row per wave of the survey.
-- year: The middle of fieldwork, as a calendar year with a fraction.
-- aggregated: Whether its rows are cells, not people.
-- not_asked: The sum of the masks of the conditions that it does not ask about. Its people's states leave those out.
create table wave (
    wave varchar,
    wave_id smallint,
    year double,
    aggregated boolean,
    not_asked integer
);
