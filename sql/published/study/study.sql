-- [result, shared]
-- One row: what the study is.
-- title: The study's title.
-- data_note: What readers must know of the data, such as that they are made up.
-- discount_rate: Yearly rate at which costs are discounted, from 0 to 1.
-- replicates: Replicates of the survey behind the intervals; 0 means no intervals.
-- resampling: How the replicates were drawn.
-- intervals: What the intervals hold: `sampling error`, `assumptions`, or `sampling error and assumptions`.
-- health_discount_rate: Yearly rate at which health-adjusted years are discounted.
-- threshold: What a health-adjusted year is worth, in the study's currency.
-- appraised: Whether scenarios are set against their costs, in `appraisal`.
-- country: As the study names it; null if it names none.
create table study (
    title varchar,
    data_note varchar,
    discount_rate double,
    replicates integer,
    resampling varchar,
    intervals varchar,
    health_discount_rate double,
    threshold double,
    appraised boolean,
    currency varchar,
    price_year integer,
    country varchar
);
