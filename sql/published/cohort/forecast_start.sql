-- [working, private]
-- One row per sex, age and state that anybody starts in.
-- A rare state may be one respondent's.
-- age: Age, in years.
-- share: Share of that sex and age, from 0 to 1.
create table forecast_start (sex varchar, age integer, mask integer, share double);
