-- One row per cell: the standard error of its prevalence p, by Taylor linearisation over the whole design.
-- With y a cluster's weight in the cell and w its weight in the age group, a stratum of n clusters adds
-- n / (n - 1) times the sum of squares of y - p w about their mean. Expanding the square leaves sums over occupied
-- clusters only. A stratum with one cluster adds its square about zero, the grand mean.
with counted as (
    select
        r.wave_id, r.stratum, r.cluster, r.subgroup, r.female,
        r.age - (r.age - s.first_age) % s.step as group_age,
        r.mask % s.states as cell_mask,
        sum(r.weight) as y,
        sum(coalesce(r.cell_weight_squared, r.row_weight_squared)) as squares
    from design_tally as r
    inner join stationary_setting as s on r.age between s.first_age and s.last_age
    semi join whole_wave as w on r.wave_id = w.wave_id
    where r.reason is null
    group by all
),

in_chain as (
    select
        c.chain, r.group_age as age, r.cell_mask as mask, d.stratum_id, r.cluster,
        sum(r.y) as y,
        sum(r.squares) as squares,
        sum(sum(r.y)) over (partition by c.chain, r.group_age, d.stratum_id, r.cluster) as w
    from counted as r
    inner join chain as c on r.female = (c.sex = 'female') and c.subgroup in ('all', r.subgroup)
    inner join wave_design as v on r.wave_id = v.wave_id
    inner join design_stratum as d on v.design_id = d.design_id and r.stratum is not distinct from d.stratum
    group by c.chain, r.group_age, r.cell_mask, d.stratum_id, r.cluster
),

in_stratum as (
    select
        chain, age, mask, stratum_id,
        sum(y) as y_total,
        sum(sum(y)) over (partition by chain, age, stratum_id) as w_total,
        sum(case when cluster is null then squares else y * y end) as yy,
        sum(case when cluster is null then squares else y * w end) as yw
    from in_chain
    group by chain, age, mask, stratum_id
),

spread as (
    select
        x.chain, x.age, x.mask,
        sum((d.clusters * x.yy - sign(d.clusters - 1) * x.y_total ^ 2) / greatest(d.clusters - 1, 1)) as yy,
        sum((d.clusters * x.yw - sign(d.clusters - 1) * x.y_total * x.w_total) / greatest(d.clusters - 1, 1)) as yw
    from in_stratum as x
    inner join design_stratum as d using (stratum_id)
    group by x.chain, x.age, x.mask
)

select
    chain, age, mask,
    sqrt(greatest(
        s.yy - 2 * o.prevalence * s.yw + o.prevalence ^ 2 * sum(s.yw) over (partition by chain, age), 0
    )) / nullif(o.group_weight, 0) as se
from observed as o
left join spread as s using (chain, age, mask)
order by chain, age, mask;
