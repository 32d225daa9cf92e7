-- One row per point, state and unit: the weight that replicates scale.
select p.point, r.mask, r.unit, sum(r.weight) as weight
from unit_record as r
inner join survey_point as p using (wave_id, sex, age)
group by all
order by all;
