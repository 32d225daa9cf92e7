-- One row per stratum: its clusters, and the units that the bootstrap draws. So that a replicate stays cheap, a design
-- has about 1,000 units at most: beyond that, clusters or people are pooled at random within their stratum.
create temp table design_stratum as
with counted as (
    select
        stratum_id, design_id, stratum,
        count(distinct cluster) + coalesce(sum(people) filter (cluster is null), 0) as clusters,
        coalesce(sum(kept) filter (cluster is null), 0) as unclustered,
        sum(kept) as kept,
        greatest(2, 1000 // count(*) over (partition by design_id)) as most
    from design_cluster
    group by stratum_id, design_id, stratum
),

sized as (
    select *, (case when unclustered > 0 then most else least(clusters, most) end)::integer as units
    from counted
)

select *, (sum(units) over (order by stratum_id) - units)::integer as first_unit
from sized
order by stratum_id;
