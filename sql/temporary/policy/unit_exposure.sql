-- One row per cell of `exposure_cell` and unit: the weight that replicates scale.
select c.cell, r.unit, r.weight
from exposed_unit as r
inner join exposure_cell as c using (factor, wave_id, subgroup, sex, middle, mask, beyond, level)
order by c.cell, r.unit;
