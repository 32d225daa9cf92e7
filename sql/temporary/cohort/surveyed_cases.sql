-- One row: the people with the condition $mask that the wave nearest to $year implies.
select coalesce(sum(p.population * t.weight / p.weight), 0) as persons
from tally as t
inner join survey_point as p using (wave_id, sex, age)
where
    t.reason is null and (t.mask & $mask) > 0
    and p.year = (select arg_min(s.year, abs(s.year - $year)) from survey_point as s);
