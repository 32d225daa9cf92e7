-- The baseline forecast by year and number of conditions, up to three or more.
select least(n_conditions, 3) as conditions, year as x, sum(persons) as y
from forecast_population
where scenario = 'baseline'
group by all
order by all;
