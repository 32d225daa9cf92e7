-- One row per subgroup and count of people or events: the baseline's last year, with the first year's value.
select f.subgroup, f.measure, opening.value as at_start, f.value, f.low, f.high
from subgroup_forecast as f
inner join subgroup_forecast as opening using (scenario, subgroup, measure)
inner join measure as m using (measure)
inner join subgroup_setting as g using (subgroup)
where
    scenario = 'baseline'
    and m.unit in ('people', 'events')
    and (opening.year, f.year) = (select (min(s.start), max(s.until)) from cohort_setting as s)
order by m.position, g.position;
