-- One row per chain, age at diagnosis, and one or two conditions.
-- Worked out in stationary/years_lost.py from `fit`.
create temp table lost_year (chain integer, age integer, mask integer, years double, low double, high double);
