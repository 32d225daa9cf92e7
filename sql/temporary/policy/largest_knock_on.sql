-- One row per scenario: the share of its gain in years of life that comes through other conditions, by the first model
-- that has it. The study's own scenarios come first, and then the largest shares.
select s.label, k.share
from knock_on as k
inner join scenario as s using (scenario)
where k.measure = 'years' and k.share is not null
qualify row_number() over (partition by k.scenario order by k.rowid) = 1
order by s.standard asc, s.scenario like 'no\_%' escape '\' asc, abs(k.share) desc;
