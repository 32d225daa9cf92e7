-- For $sex: forecast_term.
select age, term, value from forecast_term
where sex = $sex;
