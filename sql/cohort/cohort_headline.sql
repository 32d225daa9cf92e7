-- The cohort model's headline results: the baseline's cases in its last year.
select
    (select case when count(*) = 1 then min(sex) else 'both' end from cohort_setting) as sex,
    'people aged ' || (select min(first_age) from cohort_setting) || '+ with '
    || substr(measure, 10) || ' in ' || year as measure,
    value, low, high
from forecast_total
where scenario = 'baseline' and starts_with(measure, 'cases_of_') and year = (select max(until) from cohort_setting);
