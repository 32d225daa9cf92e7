-- Everybody's prevalence of each condition, in per cent, at the middle of each age group: fitted and observed.
select condition, p.sex, p.age + s.step / 2 as x, 100 * p.fitted as y, 100 * p.prevalence as point
from condition_prevalence as p
inner join condition as c using (condition)
cross join stationary_setting as s
where p.subgroup = 'all'
order by c.position asc, p.sex desc, p.age asc;
