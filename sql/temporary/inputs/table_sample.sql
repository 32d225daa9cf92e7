-- For `check`: everybody's rows of each source and condition, in its last year.
select
    source, condition, year, sex,
    age || case when last_age = $OLDEST then '+' when last_age > age then '-' || last_age else '' end as ages,
    round(100 * prevalence, 3) as prevalence,
    round(100 * low, 3) as low,
    round(100 * high, 3) as high,
    round(people)::bigint as effective_sample
from table_row
where subgroup = 'all'
qualify year is not distinct from max(year) over (partition by source, condition)
order by min(row_id) over (partition by source, condition) asc, sex desc, age asc;
