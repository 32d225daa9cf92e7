-- [working, shared, provisional]
-- One row per tick and condition, in the order in which the conditions take their turns. It is empty under "ras".
-- A tick runs from the middle of one year of age to the middle of the next. The first runs from the exact first age.
-- turn: Its number, from 0.
-- age: The year of age in whose middle the tick ends.
-- mask: The mask of the condition whose turn it is.
create table yearly_turn (turn integer, age integer, mask integer);
