-- [working, shared, provisional]
-- One row per chain, tick, condition and state that lacks it: the baseline's onset. It is empty under "ras".
-- Worked out in stationary/in_halves.py from `cell` and `life_table`.
-- age: The year of age in whose middle the tick ends.
-- gained: The condition's mask.
-- hazard: The rate of onset times the tick's length, which is half a year at the first age and otherwise a year.
create table yearly_onset (chain integer, age integer, gained integer, mask integer, hazard double);
