-- Everybody's baseline cohort, in per cent: alive, and alive and healthy.
select
    sex,
    age as x,
    100 * sum(share) filter (state != 'dead') as alive,
    100 * sum(share) filter (state = 'healthy') as healthy
from projection
where scenario = 'baseline' and subgroup = 'all'
group by sex, age
order by sex desc, age asc;
