-- The first invalid row among the last $rows that were read, counted from 1, with how many are like it.
select
    min(rowid) - (select max(latest.rowid) from survey_row as latest) + $rows as "row",
    substr(reason, 10) as reason,
    coalesce(arg_min(codes, rowid), 'as computed') as codes,
    count(*) as "rows"
from survey_row
where reason like 'invalid%'
group by reason
order by "row"
limit 1;
