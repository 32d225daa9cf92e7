-- One row per row of the survey files, kept or not. Left out of shared copies.
-- id: The study's id for the person.
-- female: Sex, as true or false.
-- age: Age as reported, or the first age of its band, in years.
-- last_age: Last age of the band, in years; 999 if it is open, null for a single year.
-- weight: Survey weight, divided by the number of waves.
-- stratum: Sampling stratum.
-- cluster: Sampling cluster.
-- subgroup: The person's subgroup.
-- respondents: Sample size, for an aggregated cell.
-- weight_squared: Sum of its people's squared weights, for an aggregated cell.
-- services: Yearly use of each service, in the order of `service`.
-- replicate_weights: The survey's own replicate weights, as supplied.
-- reason: Why the row is left out; null if it is kept.
-- codes: The values behind `reason`.
create table survey_record (
    wave_id smallint,
    id varchar,
    female boolean,
    age smallint,
    last_age smallint,
    weight double,
    mask integer,
    stratum varchar,
    cluster varchar,
    subgroup varchar,
    respondents double,
    weight_squared double,
    services double[],
    replicate_weights double[],
    reason varchar,
    codes varchar
);
