-- Every row of every matrix, in every scenario, sums to 1.
with living as (
    select scenario_id, chain, age, from_mask as mask, sum(probability) as total, min(probability) as least_one
    from move
    group by scenario_id, chain, age, from_mask
)

select scenario_id, chain, age, mask, l.total + x.death as total
from scenario_step as x
left join living as l using (scenario_id, chain, age, mask)
where not coalesce(abs(l.total + x.death - 1) <= 1e-9 and least(l.least_one, x.death) >= -1e-9, false);
