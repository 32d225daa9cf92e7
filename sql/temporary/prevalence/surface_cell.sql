-- One row per wave, subgroup, sex, reported age, state and unit, at the modelled ages and beyond.
create temp table surface_cell as
select
    wave_id, subgroup, female, age, last_age as reported_last, mask, unit,
    sum(weight) as weight,
    coalesce(sum(weight) filter (is_own_weight), 0) as own_weight,
    coalesce(sum(coalesce(weight_squared, weight * weight)) filter (is_own_weight), 0) as own_squared
from unit_any_age
group by all;
