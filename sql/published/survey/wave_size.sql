-- [result, shared]
-- One row per wave: how many people it has. Cells of unknown size count as one each.
-- read: People in its files.
-- kept: People used.
-- weight: Sum of the weights of those kept, divided by the number of waves.
-- blank_rows: Rows with nothing in any column in use, which are not counted as people.
-- no_subgroup: People kept who have no subgroup.
-- sized: Whether its sample size is known.
create table wave_size as
with counted as (
    select *, coalesce(people, records) as n from tally
)

select
    w.wave,
    w.year,
    coalesce(sum(t.n) filter (where t.reason is distinct from 'blank row'), 0)::bigint as "read",
    coalesce(sum(t.n) filter (where t.reason is null), 0)::bigint as kept,
    sum(t.weight) filter (where t.reason is null) as weight,
    coalesce(sum(t.records) filter (where t.reason = 'blank row'), 0)::bigint as blank_rows,
    coalesce(sum(t.n) filter (where t.reason is null and t.subgroup is null), 0)::bigint as no_subgroup,
    bool_and(t.people is not null) filter (where t.reason is null) as sized
from wave as w
left join counted as t using (wave_id)
group by wave_id, w.wave, w.year
order by wave_id;
