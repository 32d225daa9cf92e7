-- One row per subgroup and stratum in which it has people who are kept.
select distinct t.subgroup, d.stratum_id
from design_tally as t
inner join wave_design as v using (wave_id)
inner join design_stratum as d on v.design_id = d.design_id and t.stratum is not distinct from d.stratum
where t.reason is null and t.subgroup is not null;
