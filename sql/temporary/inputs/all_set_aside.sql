-- A row if `where` keeps none of the last $rows that were read.
select count(*) as set_aside from survey_row
where rowid > (select max(latest.rowid) from survey_row as latest) - $rows
having bool_and(coalesce(reason in ('outside `where`', 'blank row'), false));
