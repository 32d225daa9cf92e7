-- One row per column of the deaths files that the study does not use, with its commonest values.
-- `counted` is how many different values it has, and `figures` the share of its rows that hold a number.
with cells as (
    select unnest(others) as label, generate_subscripts(others, 1) as place from death_record
    where written is not null and deaths is not null
),

by_label as (
    select place, label, count(*) as cells from cells
    where label is not null
    group by place, label
)

select
    place,
    list(label order by cells desc, label asc)[:20] as labels,
    count(*) as counted,
    coalesce(sum(cells) filter (try_cast(label as double) is not null), 0) / sum(cells) as figures
from by_label
group by place
order by place;
