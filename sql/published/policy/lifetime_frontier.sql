-- [result, shared]
-- One row per competing option: `frontier` for the forecast, with everybody followed to the end of their lives, as in
-- `lifetime_appraisal`. Columns as in frontier.
-- model: Always `cohort_lifetime`.
create table lifetime_frontier as
select * from ranked_option
where model = 'cohort_lifetime';
