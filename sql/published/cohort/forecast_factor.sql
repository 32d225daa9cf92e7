-- [working, shared, provisional]
-- One row per scenario, sex, year, age and condition whose rates the scenario changes. People aged a on 1 January spend
-- half of the year aged a + 1, so each factor is the mean over the two ages.
-- age: Age on the year's first day, in years.
-- mask: The condition's mask; 0 for the deaths that no condition explains.
-- factor: Factor on its onset; for mask 0, on those deaths.
-- on_deaths: Factor on all the deaths of people who have it.
-- on_excess: Factor on the deaths that it adds.
-- on_recovery: Factor on recovery from it.
-- uncured: Share of its cases whom a year of any cure leaves with it.
create table forecast_factor (
    scenario varchar, sex varchar, year integer, age integer, mask integer,
    factor double, on_deaths double, on_excess double,
    on_recovery double, uncured double
);
