-- One row if there is an official projection: its people over ours, in the first year that both have.
select year, sum(official) / sum(forecast) as ratio
from population_check
group by year
order by year
limit 1;
