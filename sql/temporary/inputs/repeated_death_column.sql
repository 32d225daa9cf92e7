-- One row per column of labels that tells apart rows with one sex, age, year and cause. A column with far more values
-- than rows repeat holds figures. `total` is a label whose deaths are the sum of two or more others', both in nearly
-- every such set of rows and in the file as a whole. `deaths` are each label's, in the order of `labels`.
with cells as (
    select written, deaths, unnest(others) as label, generate_subscripts(others, 1) as place from death_record
    where written is not null and deaths is not null
),

by_label as (
    select
        place, written,
        coalesce(label, '') as label,
        sum(cells.deaths) as own,
        sum(own) over (partition by place, written) as everybody,
        count(*) over (partition by place, written) as labels
    from cells
    group by place, written, cells.label
),

judged as (
    select
        place, label,
        max(labels) as most,
        count(*) as cells,
        sum(own) as deaths,
        avg((abs(2 * own - everybody) <= 0.01 * own and labels > 2)::integer) filter (own > 0) > 0.9 as in_each_set,
        abs(2 * sum(own) - sum(sum(own)) over (partition by place)) <= 0.02 * sum(own) as in_the_file
    from by_label
    group by place, label
)

select
    place,
    list(label order by label) as labels,
    list(deaths order by label) as deaths,
    min(label) filter (in_each_set and in_the_file) as total
from judged
group by place
having max(most) > 1 and (count(*) <= 3 * max(most) or bool_and(try_cast(label as double) is null)) and avg(cells) > 2
order by place;
