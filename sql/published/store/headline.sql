-- [result, shared]
-- One row per build, sex and headline result, so that a refresh can say what changed.
-- build_id: The build, as in `build`.
-- measure: What the result is, with its unit.
-- value: The result.
-- verdict: For a forecast, how it did on earlier waves, as in `forecast_verdict`.
create table headline (
    build_id integer,
    sex varchar,
    measure varchar,
    value double,
    low double,
    high double,
    verdict varchar
);
