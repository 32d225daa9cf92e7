-- [working, shared, provisional]
-- One row per scenario, sex and replicate behind `lifetime_appraisal`. Columns as in appraisal_draw.
-- model: Always `cohort_lifetime`.
create table lifetime_draw as
select * from drawn
where model = 'cohort_lifetime';
