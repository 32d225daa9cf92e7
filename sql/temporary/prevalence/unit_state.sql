-- One row per point, subgroup, state and unit: the weight that replicates scale.
select p.point, c.subgroup, c.mask, c.unit, c.weight, c.own_weight, c.own_squared
from surface_cell as c
inner join surface_point as p using (wave_id, female, age, reported_last)
order by all;
