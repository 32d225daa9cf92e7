-- [working, shared, provisional]
-- One row per chain, tick and condition that people recover from, in the baseline or in any scenario.
-- age: The year of age in whose middle the tick ends.
-- mask: The condition's mask.
-- hazard: The baseline's rate of recovery times the tick's length.
-- years: The tick's length, which is half a year at the first age and otherwise a year.
create table yearly_recovery (chain integer, age integer, mask integer, hazard double, years double);
