-- For $sex: forecast_course, with conditions as bits.
select f.year, f.age, c.bit, f.on_onset, f.on_deaths
from forecast_course as f
inner join condition as c using (condition)
where f.sex = $sex;
