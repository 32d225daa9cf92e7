-- One row per stratum: its clusters, and the units that the bootstrap draws. So that a replicate stays cheap, a wave
-- has about 1,000 units at most: beyond that, clusters or people are pooled at random within their stratum.
create temp table design_stratum as
with counted as (
    select
        stratum_id, wave_id, stratum,
        sum(case when cluster is null then people else 1 end) as clusters,
        coalesce(sum(kept) filter (cluster is null), 0) as unclustered,
        sum(kept) as kept,
        greatest(2, 1000 // count(*) over (partition by wave_id)) as most
    from design_cluster
    group by stratum_id, wave_id, stratum
),

sized as (
    select *, (case when unclustered > 0 then most else least(clusters, most) end)::integer as units
    from counted
)

select *, (sum(units) over (order by stratum_id) - units)::integer as first_unit
from sized
order by stratum_id;
