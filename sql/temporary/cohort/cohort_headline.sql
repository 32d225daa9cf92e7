-- The cohort model's headline results: the baseline's cases in its last year.
select
    (select case when count(*) = 1 then min(sex) else 'both' end from cohort_setting) as sex,
    'people aged ' || (select min(first_age) from cohort_setting) || '+ with '
    || m.condition || ' in ' || t.year as measure,
    t.value, t.low, t.high,
    v.verdict
from forecast_total as t
inner join measure as m on t.measure = m.measure and t.measure = 'cases_of_' || m.condition
left join forecast_verdict as v on m.condition = v.condition
where t.scenario = 'baseline' and t.year = (select max(until) from cohort_setting)
order by t.rowid;
