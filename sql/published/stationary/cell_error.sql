-- [working, private]
-- One row per cell whose sample size is known.
-- se: Design-based standard error of its prevalence.
create table cell_error (chain integer, age integer, mask integer, se double);
