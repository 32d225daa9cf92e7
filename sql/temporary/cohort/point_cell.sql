-- One row per point and state, after under-reported conditions are raised.
create temp table point_cell as
with parts as (
    select point, mask, weight from point_count
    union all
    select point, mask, weight from point_boost
    union all
    select point, 0 as mask, -weight as weight from point_boost
)

select point, mask, greatest(sum(weight), 0) as weight from parts
group by point, mask;
