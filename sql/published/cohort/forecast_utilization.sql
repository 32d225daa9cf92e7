-- [result, shared]
-- One row per scenario, year, sex and service.
-- amount: Uses in the course of the year, from the first modelled age up.
create table forecast_utilization (
    scenario varchar, year integer, sex varchar, service varchar, amount double, low double, high double
);
