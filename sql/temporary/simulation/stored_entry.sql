-- For $sex and $age in $year: the baseline's prevalence of each condition, in the order of their bits.
select f.prevalence
from forecast as f
inner join condition as c using (condition)
where f.scenario = 'baseline' and f.sex = $sex and f.age = $age and f.year = $year
order by c.bit;
