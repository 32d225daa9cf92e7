-- [result, shared]
-- One row per scenario, year, sex and age that has any net migration. There is none unless the forecast is aligned.
-- It is whatever meets the official projection, so it also takes up any difference from that projection's deaths.
-- age: Age, in years.
-- migrants: People who arrive less those who leave, on the year's first day. They are in that year's figures.
create table forecast_migration (scenario varchar, year integer, sex varchar, age integer, migrants double);
