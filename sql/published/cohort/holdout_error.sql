-- [result, shared]
-- One row per condition: mean absolute error in prevalence over the holdout's groups. Both include the last wave's noise.
-- model_error: The cohort model's.
-- static_error: The static forecast's.
create table holdout_error as
select condition, avg(abs(predicted - observed)) as model_error, avg(abs(static - observed)) as static_error
from holdout
group by condition
order by min(rowid);
