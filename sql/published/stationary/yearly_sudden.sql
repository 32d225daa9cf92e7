-- [working, shared, provisional]
-- One row per chain, tick, condition with a `fatal_at_onset`, and state that lacks it: the baseline's deaths at onset.
-- age: The year of age in whose middle the tick ends.
-- gained: The condition's mask.
-- hazard: The rate of onsets that kill at once, times the tick's length.
create table yearly_sudden (chain integer, age integer, gained integer, mask integer, hazard double);
