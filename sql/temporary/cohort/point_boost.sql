-- One row per point and under-reported condition: the weight that moves from `healthy` to that condition alone.
create temp table point_boost as
with wanted as (
    select c.point, b.mask, (b.factor - 1) * sum(c.weight) as weight
    from point_count as c
    inner join condition_boost as b on (c.mask & b.mask) > 0
    group by c.point, b.mask, b.factor
)

select
    w.point,
    w.mask,
    w.weight as wanted,
    w.weight * least(1, coalesce(h.weight, 0) / nullif(sum(w.weight) over (partition by w.point), 0)) as weight
from wanted as w
left join point_count as h on w.point = h.point and h.mask = 0;
