-- [working, private]
-- One row per pair or triple of conditions in the backtest, over both sexes and all its ages.
-- mask: The pair or triple, as in `state`.
-- predicted: Share with all of them as projected, from 0 to 1.
-- observed: The same in the last wave.
create table backtest_combination (mask integer, predicted double, observed double);
