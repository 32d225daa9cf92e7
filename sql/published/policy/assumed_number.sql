-- [result, shared]
-- One row per number that the study assumes, at each age for which it is given, with or without limits.
-- assumption: Its dotted key in the study.
-- age: The age that it is given for, in years; null if it is for all ages.
-- value: As assumed.
-- low: Its lower 95% limit; null if it is taken as exact.
-- high: Its upper 95% limit; null if it is taken as exact.
-- is_money: Whether it is in the study's currency.
create table assumed_number (assumption varchar, age integer, value double, low double, high double, is_money boolean);
