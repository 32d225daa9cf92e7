-- [result, private]
-- One row per wave and condition, before the waves are pooled.
-- prevalence: Weighted share with the condition among the people kept, not standardised for age.
create table wave_prevalence as
select w.wave, c.condition, sum(t.weight * sign(t.mask & c.mask)) / sum(t.weight) as prevalence
from tally as t
inner join wave as w using (wave_id)
inner join condition as c on (w.not_asked & c.mask) = 0
where t.reason is null
group by wave_id, w.wave, c.position, c.condition
order by wave_id, c.position;
