-- For $sex and $age: forecast_start.
select mask, share from forecast_start
where sex = $sex and age = $age;
