-- One row per scenario, chain, age group and living state: the cohort, carried forward a step at a time.
-- It uses the matrices' factors, which spares storing `move`; a check in every build holds the two together.
-- share: Share of the starting cohort.
create table path as
with recursive walk as (
    select o.scenario_id, o.chain, o.age, o.mask, o.share from origin as o
    union all
    select
        x.scenario_id, x.chain, x.age + (select s.step from stationary_setting as s) as age, x.mask,
        arriving.here * x.stay + arriving.movers * x.pull as share
    from (
        select
            w.scenario_id, w.chain, w.age, a.to_mask,
            sum(case when a.gained = 0 then w.share else 0 end) as here,
            sum(case when a.gained > 0 then w.share * was.leave * o.kept else 0 end) as movers
        from walk as w
        inner join scenario_step as was
            on w.scenario_id = was.scenario_id and w.chain = was.chain and w.age = was.age and w.mask = was.mask
        inner join admissible as a on w.mask = a.from_mask
        inner join scenario_onset as o
            on w.scenario_id = o.scenario_id and was.sex = o.sex and w.age = o.age and a.gained = o.mask
        where w.age <= 110 - (select s.step from stationary_setting as s)
        group by w.scenario_id, w.chain, w.age, a.to_mask
    ) as arriving
    inner join scenario_step as x
        on
            arriving.scenario_id = x.scenario_id and arriving.chain = x.chain and arriving.age = x.age
            and arriving.to_mask = x.mask
)

select walk.scenario_id, walk.chain, walk.age, walk.mask, walk.share from walk;
