-- One row per figure with an interval: its 95% limits.
create temp table estimate_limit (key integer, low double, high double);
