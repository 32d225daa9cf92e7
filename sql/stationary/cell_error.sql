-- One row per cell whose sample size is known. Left out of shared copies.
-- se: Design-based standard error of its prevalence.
create table cell_error (chain integer, age integer, mask integer, se double);
