-- One row per scenario, chain, age group and living state: the cohort, carried forward a year at a time. In a tick, half
-- of the deaths come first; then any recoveries; then each condition in turn comes to some of those who lack it; then the
-- other half. The chances are those of `Turns.of` in chronic_db/stationary/turns.py.
-- `share` is the years lived in the group, over those that the life table gives in the first one.
create temp table yearly_walk as
with recursive turn as materialized (
    select
        t.turn, t.age, t.mask as gained, t.recovers,
        case when t.turn = min(t.turn) over (partition by t.age) then t.age end as opens,
        t.turn = max(t.turn) over (partition by t.age) as closes
    from yearly_turn as t
),

-- Between two ticks' onsets come the second half of the one's deaths and the first half of the other's.
survival as materialized (
    select v.*, v.surviving * coalesce(earlier.surviving, 1) as since_onset
    from yearly_survival as v
    left join yearly_survival as earlier
        on v.scenario_id = earlier.scenario_id and v.chain = earlier.chain and v.mask = earlier.mask
            and v.age - 1 = earlier.age
),

-- The people as they stand before each turn. A `pair` is a state without that turn's condition, and the same with it.
walked as (
    select s.scenario_id, o.chain, 0 as turn, o.mask, o.share
    from yearly_origin as o
    inner join scenario as s on s.in_stationary
    union all
    select
        pair.scenario_id, pair.chain, pair.turn + 1 as turn,
        unnest([pair.mask, pair.mask + pair.gained]) as mask,
        unnest([
            pair.free * (1 - pair.falls_ill) + pair.ill * pair.gets_well,
            pair.ill * (1 - pair.gets_well) + pair.free * pair.falls_ill
        ]) as share
    from (
        select
            p.*,
            coalesce(f.on_onset, 1) * o.hazard as onset,
            coalesce(coalesce(f.on_recovery, 1) * r.hazard - r.years * ln(coalesce(f.uncured, 1)), 0) as of_recovery,
            coalesce((1 - exp(-onset - of_recovery)) / nullif(onset + of_recovery, 0), 1) as decay,
            case when p.recovers then 0 else onset * decay end as falls_ill,
            case when p.recovers then coalesce(of_recovery * decay / nullif(1 - onset * decay, 0), 0) else 0 end
                as gets_well
        from (
            select
                w.scenario_id, w.chain, t.turn, t.age, t.gained, t.recovers,
                w.mask & ~t.gained as mask,
                sum(case when (w.mask & t.gained) = 0 then w.share * coalesce(v.since_onset, 1) else 0 end) as free,
                sum(case when (w.mask & t.gained) > 0 then w.share * coalesce(v.since_onset, 1) else 0 end) as ill
            from walked as w
            inner join turn as t on w.turn = t.turn
            left join survival as v
                on w.scenario_id = v.scenario_id and w.chain = v.chain and t.opens = v.age and w.mask = v.mask
            group by w.scenario_id, w.chain, t.turn, t.age, t.gained, t.recovers, w.mask & ~t.gained
        ) as p
        inner join yearly_onset as o on p.chain = o.chain and p.age = o.age and p.gained = o.gained and p.mask = o.mask
        left join yearly_recovery as r on p.chain = r.chain and p.age = r.age and p.gained = r.mask
        left join yearly_factor as f
            on p.scenario_id = f.scenario_id and p.chain = f.chain and p.age = f.age and p.gained = f.mask
    ) as pair
)

select
    w.scenario_id, w.chain,
    t.age - (t.age - s.first_age) % s.step as age,
    w.mask,
    sum(w.share * v.surviving) / opening.span as share
from walked as w
inner join turn as t on w.turn - 1 = t.turn and t.closes
inner join survival as v on w.scenario_id = v.scenario_id and w.chain = v.chain and t.age = v.age and w.mask = v.mask
cross join stationary_setting as s
inner join chain_age as opening on w.chain = opening.chain and s.first_age = opening.age
group by w.scenario_id, w.chain, t.age - (t.age - s.first_age) % s.step, w.mask, opening.span;
