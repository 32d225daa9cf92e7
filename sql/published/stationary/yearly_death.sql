-- [working, shared, provisional]
-- One row per chain, tick and living state: the baseline's deaths, but for those in `yearly_sudden`. It is empty under "ras".
-- Worked out in stationary/in_halves.py from `cell` and `life_table`.
-- age: The year of age in whose middle the tick ends.
-- hazard: The death rate times the tick's length, which is half a year at the first age and otherwise a year.
create table yearly_death (chain integer, age integer, mask integer, hazard double);
