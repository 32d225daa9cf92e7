-- For $sex, one row per middle of a reported age and state, over all waves.
select (age + last_age) // 2 as age, mask, sum(weight) as weight from tally
semi join whole_wave using (wave_id)
where reason is null and sex = $sex
group by all
order by all;
