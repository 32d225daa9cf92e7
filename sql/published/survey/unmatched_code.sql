-- [working, private]
-- One row per wave, reason and set of answers that left people out, such as those matching neither `yes` nor `no`.
-- reason: Why they are left out.
-- codes: The columns' values.
-- people: How many gave them.
create table unmatched_code as
select w.wave, r.reason, r.codes, sum(coalesce(r.respondents, 1))::bigint as people
from survey_record as r
inner join wave as w using (wave_id)
where r.codes is not null
group by wave_id, w.wave, r.reason, r.codes
order by wave_id asc, r.reason asc, people desc, r.codes asc;
