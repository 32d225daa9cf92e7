-- [working, private]
-- What `survey_record` stores: just the columns that the study uses, since even an empty one is slow to write.
-- Columns as in survey_record.
create table survey_row ( -- noqa: PRS
    wave_id smallint,
    id varchar using compression fsst, -- trying a dictionary on unique ids is a tenth of a large build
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
    codes varchar,
    beyond boolean,
    onset_ages double[],
    levels varchar[],
    level_weights double[]
);
