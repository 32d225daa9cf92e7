-- One row per wave and cluster, even if nobody in it is kept. Strata and clusters belong to their wave's design.
-- People with no cluster are each their own, and share the row whose cluster is null.
create temp table design_cluster as
with counted as (
    select
        design_id, wave_id, stratum, cluster,
        sum(coalesce(respondents, records)) as people,
        coalesce(sum(records) filter (reason is null), 0) as kept,
        bool_or(reason is null or beyond) as used
    from design_tally
    inner join wave_design using (wave_id)
    where reason is distinct from 'blank row'
    group by design_id, wave_id, stratum, cluster
)

select
    *,
    dense_rank() over (order by design_id, try_cast(stratum as double), stratum) - 1 as stratum_id,
    dense_rank() over (partition by design_id, stratum order by try_cast(cluster as double), cluster) - 1 as cluster_id
from counted
qualify bool_or(used) over (partition by design_id, stratum);
