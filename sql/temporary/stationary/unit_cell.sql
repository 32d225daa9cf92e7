-- One row per cell and unit: the weight that replicates scale.
with counted as (
    select subgroup, sex, age, mask, unit, sum(weight) as weight from unit_record
    semi join whole_wave using (wave_id)
    group by all
)

select
    c.chain,
    (r.age - s.first_age) // s.step as age_group,
    r.mask % s.states as mask,
    r.unit,
    sum(r.weight) as weight
from counted as r
inner join stationary_setting as s on r.age between s.first_age and s.last_age
inner join chain as c on r.sex = c.sex and c.subgroup in ('all', r.subgroup)
group by all
order by all;
