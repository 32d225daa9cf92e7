-- [working, shared, provisional]
-- One row per turn: in each tick, recovery from any conditions that allow it, and then each one's onset. It is empty under "ras".
-- A tick runs from the middle of one year of age to the middle of the next. The first runs from the exact first age.
-- turn: Its number, from 0.
-- age: The year of age in whose middle the tick ends.
-- mask: The mask of the condition whose turn it is.
-- recovers: Whether it is a turn at recovery.
create table yearly_turn (turn integer, age integer, mask integer, recovers boolean);
