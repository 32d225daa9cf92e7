-- [working, shared]
-- One row per chain and age group, to the group that holds age 110.
-- alive: People alive in the group, of 100,000 born: the mean of the life table's person-years over its ages.
-- span: Years that one survivor in this group stands for: the step, times `alive` over survivors at its first age.
create table chain_age as
with grouped as (
    select
        l.subgroup,
        l.sex,
        l.age - (l.age - s.first_age) % s.step as group_age,
        sum(l.person_years) / s.step as alive,
        sum(l.person_years) / max(l.lx) as span
    from life_table as l
    inner join stationary_setting as s on l.age >= s.first_age
    group by l.subgroup, l.sex, group_age, s.step
)

select c.chain, g.group_age as age, g.alive, g.span
from chain as c
inner join grouped as g on c.life_subgroup = g.subgroup and c.sex = g.sex
order by c.chain, age;
