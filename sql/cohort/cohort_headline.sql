-- The cohort model's headline results: the baseline's cases in its last year.
select 'both' as sex, 'people with ' || substr(measure, 10) || ' in ' || year as measure, value, low, high
from forecast_total
where scenario = 'baseline' and starts_with(measure, 'cases_of_') and year = (select max(until) from cohort_setting);
