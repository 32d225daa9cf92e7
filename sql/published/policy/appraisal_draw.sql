-- [working, shared, provisional]
-- One row per model, scenario, subgroup, sex and replicate. Each replicate's distance from the estimate is scaled for the
-- survey's design, so that the rows can be read as a sample of what may be true.
-- model: `stationary` or `cohort`.
-- sex: `male`, `female` or `both`.
-- draw: The replicate, from 1; 0 is the estimate itself.
-- cost_change: As in `appraisal`.
-- qaly_change: As in `appraisal`.
create table appraisal_draw as
select * from drawn
where model != 'cohort_lifetime';
