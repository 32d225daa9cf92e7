-- One row per row of `table_row`: the surface's prevalence there.
create temp table table_fit (row_id integer, fitted double);
