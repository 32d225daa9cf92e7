-- One row per chain and surveyed age group.
select chain, age, sum(respondents) as respondents, sum(weight) as weight
from cell
group by chain, age
order by chain, age;
