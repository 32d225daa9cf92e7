-- Everybody's baseline cohort, in per cent, at the middle of each age group: alive, and alive and healthy.
select
    sex,
    age + (select s.step / 2 from stationary_setting as s) as x,
    100 * sum(share) filter (state != 'dead') as alive,
    100 * sum(share) filter (state = 'healthy') as healthy
from projection
where scenario = 'baseline' and subgroup = 'all'
group by sex, age
order by sex desc, age asc;
