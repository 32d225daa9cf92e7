-- One row per condition of both models: the cohort model's incidence over the stationary model's, at the same ages, in
-- the year nearest to the stationary model's.
select i.condition, sum(c.rate) / nullif(sum(i.rate), 0) as ratio
from incidence as i
cross join stationary_setting as s
inner join cohort_incidence as c
    on i.sex = c.sex and i.condition = c.condition and c.age between i.age + s.step - 1 and i.age + s.step
where
    i.scenario = 'baseline' and i.subgroup = 'all'
    and c.year = (select arg_min(n.year, abs(n.year + 0.5 - s.year)) from cohort_incidence as n)
group by i.condition
order by i.condition;
