-- One row per scenario, year and measure, summed over the modelled sexes from the first modelled age up.
-- measure: `persons`, `healthy`, `several`, `cases_of_NAME`, `use_of_NAME`, or discounted `condition_cost`, `service_cost` and their sum `cost`.
-- value: In people, uses, or the study's currency.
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
