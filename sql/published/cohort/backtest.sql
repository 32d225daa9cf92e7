-- [result, shared]
-- One row per sex, five-year age group and condition: the first wave's cohorts projected to the last wave.
-- The rates were fitted to all waves, so this shows consistency, not foresight; `holdout` shows that.
-- year: The last wave's year.
-- predicted: Prevalence as projected, from 0 to 1.
-- observed: Prevalence in the last wave, from 0 to 1.
create table backtest (year integer, sex varchar, age integer, condition varchar, predicted double, observed double);
