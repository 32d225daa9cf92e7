-- If $wanted, one row per point, subgroup, condition and unit: the weight of the cases who gave their age at onset, and
-- of those whose onset was in the last $years years. Ages are whole years, so half of those exactly $years back count;
-- in a band, people are taken to be spread evenly. An open group's ages are unknown, so it says nothing. Where the ages
-- at onset are themselves in bands, those from `recall_start` on are recent.
select
    p.point, d.subgroup, d.bit, d.unit,
    sum(d.weight) as dated,
    sum(d.weight * coalesce(
        (d.onset_age >= s.since)::integer,
        least(greatest((d.onset_age + $years + 0.5 - age) / (p.last_age + 1 - age), 0), 1)
    )) as recent
from dated_case as d
inner join surface_point as p using (wave_id, female, age, reported_last)
left join recall_start as s on p.point = s.point and d.bit = s.bit
where $wanted and d.onset_age is not null and p.last_age < $OLDEST and (s.point is null or s.since is not null)
group by all
order by all;
