-- One row per wave and age as reported, among everybody whose age is known.
select
    wave_id, age, last_age,
    sum(coalesce(people, records)) as people,
    sum(weight) as weight,
    bool_or(reason is null) as kept,
    -- Past the modelled ages, a question may have been put to only some people.
    sum(weight) filter (mask is not null and reason = 'outside the modelled ages')
    / nullif(sum(weight) filter (reason = 'outside the modelled ages'), 0) as answered
from tally
where age is not null
group by wave_id, age, last_age
order by wave_id, age, last_age;
