-- [result, shared]
-- One row per wave and reason for leaving people out. Each person counts once, under the first reason that applies.
-- reason: Why they are left out.
-- people: How many; cells of unknown size count as one each.
-- weight: Sum of their weights, divided by the number of waves.
create table exclusion as
select w.wave, t.reason, sum(coalesce(t.people, t.records))::bigint as people, sum(t.weight) as weight
from tally as t
inner join wave as w using (wave_id)
where t.reason != 'blank row'
group by wave_id, w.wave, t.reason
order by wave_id, t.reason;
