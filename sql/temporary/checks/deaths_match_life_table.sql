-- The deaths in each step's flows are the life table's.
with flowed as (
    select subgroup, sex, age, sum(persons) as deaths from flow
    where to_state = 'dead' and from_state != 'dead'
    group by subgroup, sex, age
)

select f.subgroup, f.sex, f.age, f.deaths, sum(l.person_years * sign(f.age + s.step - l.age - 0.5)) / s.step as wanted
from flowed as f
cross join stationary_setting as s
inner join chain as c on f.subgroup = c.subgroup and f.sex = c.sex
inner join
    life_table as l
    on c.life_subgroup = l.subgroup and f.sex = l.sex and l.age between f.age and f.age + 2 * s.step - 1
group by f.subgroup, f.sex, f.age, f.deaths, s.step
having not coalesce(abs(f.deaths - wanted) <= 1e-9 * wanted + 1e-8, false);
