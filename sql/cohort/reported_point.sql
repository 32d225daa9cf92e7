-- One row per wave, sex and reported age among the people kept, with its effective sample size.
select wave_id, sex, age, last_age, sum(weight) as weight, sum(weight) ^ 2 / sum(weight_squared) as size
from tally
where reason is null
group by wave_id, sex, age, last_age
order by wave_id, sex, age, last_age;
