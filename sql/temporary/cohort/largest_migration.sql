-- The year in which the baseline's net migration is largest, with its share of the people.
select year, abs(sum(m.migrants)) / max(t.value) as share
from forecast_migration as m
inner join forecast_total as t using (scenario, year)
where scenario = 'baseline' and t.measure = 'persons'
group by year
order by share desc
limit 1;
