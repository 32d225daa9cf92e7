-- One row: the usable people who have the condition $later, and those of them who lack any of $earlier. Both are masks.
select
    coalesce(sum(coalesce(respondents, 1)), 0) as cases,
    coalesce(sum(coalesce(respondents, 1)) filter ((mask & $earlier) != $earlier), 0) as lacking
from survey_record
where (reason is null or beyond) and (mask & $later) > 0;
