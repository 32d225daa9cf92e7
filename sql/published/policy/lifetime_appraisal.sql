-- [result, shared]
-- One row per scenario and sex: the forecast's value for money, with everybody followed to the end of their lives. The
-- programme reaches nobody new after the forecast's last year. It has rows if a forecast appraises scenarios of the
-- study's own. Columns as in appraisal.
-- model: Always `cohort_lifetime`.
-- sex: `male`, `female` or `both`.
create table lifetime_appraisal as
select * from priced_appraisal
where model = 'cohort_lifetime';
