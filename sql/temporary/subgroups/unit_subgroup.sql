-- One row per wave, sex, reported age from $first_age up, subgroup and unit: the weight that replicates scale.
select
    c.wave_id, c.female, c.age, a.last_age, c.subgroup, c.unit,
    sum(c.weight) as weight,
    sum(c.own_weight) as own_weight,
    sum(c.own_squared) as own_squared
from surface_cell as c
inner join reported_span as a using (wave_id, age, reported_last)
where c.age >= $first_age
group by all
order by all;
