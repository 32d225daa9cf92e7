-- [working, shared]
-- One row per scenario, chain, age group and living state: the cohort, carried forward. Under "ras" it goes a step at a
-- time. Otherwise it goes a year at a time, and each age group is the mean of its years.
-- share: Share of the starting cohort.
-- surviving: Those of them who live to the next age group; null for everybody under a scenario that is `summed` over the subgroups.
create table path as
with walked as (
    select scenario_id, chain, age, mask, share from walk
    union all
    select scenario_id, chain, age, mask, share from yearly_walk
)

select
    scenario_id, chain, age, mask,
    coalesce(t.share, w.share) as share,
    case when t.share is null then w.share * (1 - x.death) end as surviving
from walked as w
inner join scenario_step as x using (scenario_id, chain, age, mask)
left join summed_path as t using (scenario_id, chain, age, mask)
order by x.place;
