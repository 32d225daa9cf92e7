-- [working, shared]
-- One row per sex: how the cohort model was set.
-- first_age: First age estimated from the surveys, in years.
-- last_age: Last age estimated from the surveys, in years.
-- rates_from: First year whose rates the forecast averages.
-- rates_to: Last such year.
-- start: First year of the forecast.
-- until: Last year of the forecast.
-- cycle_months: Months in one step of the forecast.
-- mortality: Where fatality comes from: `cause` or `hazard`.
-- calibrate: Whether incidence and base mortality were calibrated.
-- hold_prevalence: Whether prevalence is held constant past `last_age`.
-- log_overlap: Log of `hazard_ratio.overlap`; null where fatality adds up.
-- align: Whether net migration makes the baseline meet the official projection.
-- future_life_tables: Whether the baseline's deaths follow the life table's later years.
-- mortality_trend: Yearly relative change in every death rate, from the middle of the years of the rates.
create table cohort_setting (
    sex varchar,
    first_age integer,
    last_age integer,
    rates_from integer,
    rates_to integer,
    start integer,
    until integer,
    cycle_months integer,
    mortality varchar,
    calibrate boolean,
    hold_prevalence boolean,
    log_overlap double,
    align boolean,
    future_life_tables boolean,
    mortality_trend double
);
