-- population_check in its last and every fifth year.
select * from population_check
where year % 5 = 0 or year = (select max(latest.year) from population_check as latest)
order by year asc, sex desc, age asc;
