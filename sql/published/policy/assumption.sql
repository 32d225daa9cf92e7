-- [result, shared]
-- One row per number that the study gives with limits. Of one that is given by age, this has the youngest age's.
-- assumption: Its dotted key in the study.
-- value: As assumed.
-- low: Its lower 95% limit.
-- high: Its upper 95% limit.
create table assumption (assumption varchar, value double, low double, high double);
