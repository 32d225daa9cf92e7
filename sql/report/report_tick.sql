-- Everybody's yearly rates, with one row for each sex and tick. Each list runs over states, and `turns` holds the
-- conditions in the order of their turns, each with its hazards in the states that lack it.
with onset as (
    select chain, age, gained, list(hazard order by mask) as hazards from yearly_onset
    group by chain, age, gained
),

turns as (
    select o.chain, o.age, list({ 'mask': o.gained, 'hazards': o.hazards } order by t.turn) as turns
    from onset as o
    inner join yearly_turn as t on o.age = t.age and o.gained = t.mask
    group by o.chain, o.age
),

deaths as (
    select chain, age, list(hazard order by mask) as death from yearly_death
    group by chain, age
)

select c.sex, age, d.death, t.turns
from deaths as d
inner join turns as t using (chain, age)
inner join chain as c using (chain)
where c.subgroup = 'all'
order by chain, age;
