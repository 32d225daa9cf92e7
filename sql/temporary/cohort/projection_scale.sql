-- One row per year that the official projection has: its people over ours.
select year, sum(official) / sum(forecast) as ratio
from population_check
group by year
order by year;
