-- Everybody's yearly rates, with one row for each sex and tick. Each list runs over states, and `turns` holds the tick's
-- turns in order. Each has its condition's hazards of onset and of death at onset in the states that lack it, and its
-- hazard of recovery.
with onset as (
    select chain, age, gained, list(hazard order by mask) as hazards from yearly_onset
    group by chain, age, gained
),

at_once as (
    select chain, age, gained, list(hazard order by mask) as sudden from yearly_sudden
    group by chain, age, gained
),

turns as (
    select
        o.chain, o.age,
        list(
            { 'mask': o.gained, 'hazards': o.hazards, 'sudden': s.sudden, 'recovery': r.hazard, 'recovers': t.recovers }
            order by t.turn
        ) as turns
    from onset as o
    inner join yearly_turn as t on o.age = t.age and o.gained = t.mask
    left join at_once as s on o.chain = s.chain and o.age = s.age and o.gained = s.gained
    left join yearly_recovery as r on o.chain = r.chain and o.age = r.age and o.gained = r.mask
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
