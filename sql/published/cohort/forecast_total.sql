-- [result, shared]
-- One row per scenario, year and measure, summed over the modelled sexes from the first modelled age up.
-- People are counted on the year's first day. New cases, deaths, years, uses and costs are those of the whole year.
-- Worked out in cohort/measures.py from `forecast`, `forecast_population` and `forecast_utilization`.
-- measure: What is measured; `measure` has its label and unit.
-- value: In the measure's unit.
-- static_value: The same in the static forecast.
create table forecast_total (
    scenario varchar,
    year integer,
    measure varchar,
    value double,
    low double,
    high double,
    change double,
    change_low double,
    change_high double,
    static_value double
);
