-- Incidence per 1,000 in the middle year of those that the forecast uses.
select condition, sex, i.age as x, 1000 * i.rate as y, 1000 * i.low as low, 1000 * i.high as high
from cohort_incidence as i
inner join cohort_setting as s using (sex)
inner join condition as c using (condition)
where i.year = (s.rates_from + s.rates_to) // 2
order by c.position asc, sex desc, i.age asc;
