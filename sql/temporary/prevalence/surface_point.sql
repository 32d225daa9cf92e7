-- One row per wave, sex and reported age that anybody has, numbered from 0.
create temp table surface_point as
with seen as (
    select wave_id, female, age, reported_last, sum(own_weight) as weight from surface_cell
    group by all
)

select
    (row_number() over (order by wave_id, s.female, age, reported_last) - 1)::integer as point,
    wave_id::integer as wave_id,
    w.year,
    s.female,
    age::integer as age,
    reported_last,
    a.last_age,
    s.weight
from seen as s
inner join reported_span as a using (wave_id, age, reported_last)
inner join wave as w using (wave_id)
order by point;
