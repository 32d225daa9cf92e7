-- One row per wave, sex and reported age among the people kept, with its effective sample size.
select t.wave_id, t.sex, t.age, a.last_age, sum(t.weight) as weight, sum(t.weight) ^ 2 / sum(t.weight_squared) as size
from tally as t
inner join reported_span as a on t.wave_id = a.wave_id and t.age = a.age and t.last_age = a.reported_last
semi join whole_wave as w on t.wave_id = w.wave_id
where t.reason is null
group by t.wave_id, t.sex, t.age, a.last_age
order by t.wave_id, t.sex, t.age, a.last_age;
