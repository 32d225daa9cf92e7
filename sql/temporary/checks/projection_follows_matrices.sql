-- Each step of every projection is the step before, times that age's matrix, but for any miss that the matrix states.
with carried as (
    select p.scenario_id, p.chain, p.age + s.step as age, m.to_mask as mask, sum(p.share * m.probability) as share
    from path as p
    inner join
        move as m
        on p.scenario_id = m.scenario_id and p.chain = m.chain and p.age = m.age and p.mask = m.from_mask
    inner join stationary_setting as s on p.age <= $OLDEST - s.step
    where p.surviving is not null  -- everybody has no matrices under a summed scenario
    group by p.scenario_id, p.chain, p.age, s.step, m.to_mask
),

stated as (
    select x.scenario_id, x.chain, x.age + s.step as age, x.mask, x.miss
    from scenario_step as x
    cross join stationary_setting as s
)

select scenario_id, chain, age, mask, carried.share as carried, path.share as projected
from carried
left join path using (scenario_id, chain, age, mask)
left join stated using (scenario_id, chain, age, mask)
where not coalesce(abs(abs(carried.share - path.share) - stated.miss) <= 1e-12, false);
