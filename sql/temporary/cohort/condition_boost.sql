-- One row per under-reported condition: the factor that raises its cases to an outside total.
create temp table condition_boost (mask integer, factor double);
