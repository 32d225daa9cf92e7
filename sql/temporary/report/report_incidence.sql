-- Everybody's baseline incidence per 1,000, at the middle of each step.
select condition, i.sex, i.age + s.step as x, 1000 * i.rate as y, 1000 * i.low as low, 1000 * i.high as high
from incidence as i
inner join condition as c using (condition)
cross join stationary_setting as s
where i.scenario = 'baseline' and i.subgroup = 'all'
order by c.position asc, i.sex desc, i.age asc;
