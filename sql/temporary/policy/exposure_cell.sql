-- One row per risk factor, wave, subgroup, sex, age, state and level, numbered from 0.
create temp table exposure_cell as
with counted as (
    select factor, wave_id, subgroup, sex, middle, mask, beyond, level, sum(people) as people from exposed_unit
    group by all
)

select *, row_number() over (order by factor, wave_id, subgroup, sex, middle, mask, beyond, level) - 1 as cell
from counted
order by cell;
