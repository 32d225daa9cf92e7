-- One row per sex, modelled age group and condition, for everybody: prevalence today, and in a generation at today's rates.
select
    c.sex, k.condition,
    f.age + s.step / 2 as x,
    100 * sum(f.prevalence) as lead,
    100 * sum(f.today) as today
from fit as f
inner join chain as c on f.chain = c.chain and c.subgroup = 'all'
inner join stationary_setting as s on f.age <= s.last_group
inner join condition as k on (f.mask & k.mask) > 0
group by c.chain, c.sex, k.condition, k.position, x
order by k.position, c.chain, x;
