-- One row per usable record, of a modelled age or beyond, and unit that it counts towards. A replicate multiplies each
-- unit's weights by one number. Under the bootstrap a record has one unit; an aggregated cell with no cluster is a unit
-- by itself. Under supplied weights a record is in every unit: 0 with its own weight, and k with its k-th replicate's.
create temp view unit_any_age as
with usable as not materialized (
    select * from survey_record
    where reason is null
    union all
    select r.* from survey_record as r
    semi join reported_span as a
        on r.wave_id = a.wave_id and r.age = a.age and coalesce(r.last_age, r.age) = a.reported_last
    where r.beyond
),

kept as not materialized (
    select
        * replace (coalesce(last_age, age) as last_age),
        case when female then 'female' else 'male' end as sex
    from usable
),

numbered as (
    select *, row_number() over () as n from kept
    where (select method from resampling) = 'bootstrap'
),

placed as (
    select
        r.*,
        r.respondents is not null and r.cluster is null as is_cell,
        case when r.cluster is null then hash(r.n) % s.units else c.cluster_id % s.units end + s.first_unit as drawn
    from numbered as r
    inner join design_cluster as c
        on r.wave_id = c.wave_id
            and r.stratum is not distinct from c.stratum
            and r.cluster is not distinct from c.cluster
    inner join design_stratum as s on c.stratum_id = s.stratum_id
)

select
    * exclude (n, drawn),
    (case when is_cell then (select sum(units) from design_stratum) + n else drawn end)::integer as unit,
    true as is_own_weight
from placed
union all by name
select *, 0 as unit, false as is_cell, true as is_own_weight
from kept
where (select method from resampling) != 'bootstrap'
union all by name
select
    * exclude (weight),
    unnest(replicate_weights) / (select count(*) from wave) as weight,
    generate_subscripts(replicate_weights, 1) as unit,
    false as is_cell,
    false as is_own_weight
from kept
where (select method from resampling) = 'supplied';
