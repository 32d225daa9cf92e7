-- [working, private]
-- What `survey_record` stores: just the columns that the study uses, since even an empty one is slow to write.
-- Columns as in survey_record.
create table survey_row ( -- noqa: PRS
    wave_id smallint using compression rle, -- a column of long runs needs no trial of the other methods
    id varchar using compression fsst, -- trying a dictionary on unique ids is a tenth of a large build
    female boolean,
    age smallint,
    last_age smallint using compression rle,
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
    beyond boolean using compression rle,
    onset_ages double[],
    levels varchar[],
    level_weights double[]
);
