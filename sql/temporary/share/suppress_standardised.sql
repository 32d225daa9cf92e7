-- Remove a wave's standardised prevalence where few of a sex have the condition, or few do not. It is a sum over ages, so
-- it also goes if the age groups in `hidden_condition` hold few such people between them.
create temp table few_in_wave as
select w.wave, t.sex, c.condition
from tally as t
inner join wave as w using (wave_id)
cross join condition as c
where t.reason is null
group by w.wave, t.sex, c.condition, (t.mask & c.mask) > 0
having sum(t.people) < $threshold;

delete from standardised_prevalence
where
    (wave, sex, condition) in (select (f.wave, f.sex, f.condition) from few_in_wave as f)
    or (sex, condition) in (
        select (h.sex, h.condition) from hidden_condition as h
        where h.subgroup = 'all'
        group by h.sex, h.condition
        having sum(h.cases) between 1 and $threshold - 1 or sum(h.others) between 1 and $threshold - 1
    );
