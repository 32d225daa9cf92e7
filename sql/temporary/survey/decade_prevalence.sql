-- One row per condition and ten-year age group, with the effective sample size behind it.
-- A condition that no wave asks has its tables' rows, each in the decade of its middle; an open band counts ten years.
create temp table decade_prevalence as
with surveyed as (
    select
        c.condition,
        t.age // 10 * 10 as decade,
        sum(t.weight * sign(t.mask & c.mask)) / sum(t.weight) as prevalence,
        coalesce(sum(t.weight) ^ 2 / sum(t.weight_squared), $VERY_LARGE_SAMPLE) as size
    from tally as t
    inner join wave as w using (wave_id)
    inner join condition as c on (w.not_asked & c.mask) = 0
    where t.reason is null
    group by c.condition, decade
),

tabulated as (
    select
        condition,
        (age + case when last_age < $OLDEST then last_age else age + 9 end) // 20 * 10 as decade,
        avg(prevalence) as prevalence,
        coalesce(count(*) ^ 2 / sum(1 / people), $VERY_LARGE_SAMPLE) as size
    from table_row
    anti join surveyed using (condition)
    where subgroup = 'all'
    group by condition, decade
),

together as (
    select * from surveyed
    union all
    select * from tabulated
)

select condition, t.decade, t.prevalence, t.size
from together as t
inner join condition as c using (condition)
order by c.position, t.decade;
