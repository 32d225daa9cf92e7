-- For $sex: forecast_rate, with conditions as bits.
select r.age, c.bit, r.factor, r.added, r.fatality, r.base, r.recovery, r.fatal
from forecast_rate as r
inner join condition as c using (condition)
where r.sex = $sex;
