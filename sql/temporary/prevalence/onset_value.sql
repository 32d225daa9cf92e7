-- One row per wave, condition and age at onset as given: how many cases give it, and the oldest of them.
-- `younger` and `as_old` count those who are younger than the age that they give, and those who are just that age.
select
    r.wave_id::integer as wave_id,
    c.bit,
    r.onset_ages[c.bit + 1] as given,
    sum(coalesce(r.respondents, 1)) as people,
    coalesce(sum(coalesce(r.respondents, 1)) filter (coalesce(r.last_age, r.age) < given), 0) as younger,
    coalesce(sum(coalesce(r.respondents, 1)) filter (coalesce(r.last_age, r.age) = given), 0) as as_old,
    max(coalesce(r.last_age, r.age))::integer as oldest
from survey_record as r
inner join condition as c on (r.mask & c.mask) > 0
where (r.reason is null or r.beyond) and given between 0 and $OLDEST
group by all
order by all;
