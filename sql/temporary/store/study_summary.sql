-- One row: the study, and how many people it kept and left out.
select
    title,
    data_note,
    (select coalesce(sum(kept), 0) from wave_size) as kept,
    (select case when bool_and(sized) then 'people' when count(*) > 0 then 'cells' end from wave_size) as unit,
    (
        select coalesce(sum(people), 0) from exclusion
        where reason != 'outside `where`'
    ) as left_out
from study;
