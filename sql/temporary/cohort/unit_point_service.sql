-- One row per reported age from $first_age up, state, service, subgroup and unit, for $sex: the sums that replicates scale.
select
    r.age, a.last_age, r.mask, r.service_id, r.subgroup, r.unit,
    sum(r.respondents) as respondents, sum(r.weight) as weight, sum(r.total) as total
from unit_service as r
inner join reported_span as a on r.wave_id = a.wave_id and r.age = a.age and r.last_age = a.reported_last
where r.sex = $sex and r.age >= $first_age
group by all
order by all;
