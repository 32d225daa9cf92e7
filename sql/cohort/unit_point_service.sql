-- One row per middle of a reported age, state, service and unit, for $sex: the sums that replicates scale.
select
    (r.age + coalesce(r.last_age, r.age) + 1) / 2 as age, r.mask, r.service_id, r.unit,
    sum(r.weight) as weight,
    sum(r.total) as total
from unit_service as r
where r.sex = $sex and r.age in (
        select p.age from survey_point as p
        where p.sex = $sex
    )
group by all
order by all;
