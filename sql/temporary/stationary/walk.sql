-- One row per scenario, chain, age group and living state: the cohort, carried forward a step at a time, under "ras".
-- It uses the steps' factors, which spares storing `move`; a check in every build holds the two together.
create temp table walk as
with recursive walked as (
    select x.place, o.share
    from origin as o
    inner join published_step as x
        on o.scenario_id = x.scenario_id and o.chain = x.chain and o.age = x.age and o.mask = x.mask
    union all
    select
        x.place + $STATE_SLOTS * (select s.step from stationary_setting as s) as place,
        arriving.stayers + arriving.movers * x.pull as share
    from (
        -- People gain the first five conditions and then the rest: two small joins in place of one of 3^n rows.
        select
            partway.place + b.gained as place,
            sum(case when b.gained = 0 then partway.stayers else 0 end) as stayers,
            sum(
                case
                    when b.gained = 0 then partway.movers
                    when (b.gained & partway.stopped) = 0 then partway.movers + partway.unmoved
                    else 0
                end
            ) as movers
        from (
            select
                w.place + a.gained as place,
                max(was.stopped) as stopped,
                sum(w.share * was.early * was.stay * (a.gained = 0)::integer) as stayers,
                sum(w.share * was.early * was.leave * (a.gained = 0)::integer) as unmoved,
                sum(w.share * was.early * was.leave * (a.gained > 0 and (a.gained & was.stopped) = 0)::integer)
                    as movers
            from walked as w
            inner join published_step as was on w.place = was.place
            inner join admissible as a on was.mask = a.from_mask and a.gained < $LOW_STATES
            group by w.place + a.gained
        ) as partway
        inner join admissible as b on partway.place % $STATE_SLOTS = b.from_mask and b.gained % $LOW_STATES = 0
        group by partway.place + b.gained
    ) as arriving
    inner join published_step as x on arriving.place = x.place
)

select x.place, x.scenario_id, x.chain, x.age, x.mask, w.share, w.share * x.early as surviving
from walked as w
inner join published_step as x on w.place = x.place;
