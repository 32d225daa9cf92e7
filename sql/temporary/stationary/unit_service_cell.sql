-- One row per cell, service and unit: the sums that replicates scale. Everybody older is in one further group.
select
    c.chain,
    (least(r.age, s.last_age + 1) - s.first_age) // s.step as age_group,
    r.mask % s.states as mask,
    r.service_id,
    r.unit,
    sum(r.respondents) as respondents,
    sum(r.weight) as weight,
    sum(r.total) as total
from unit_service as r
inner join stationary_setting as s on r.age >= s.first_age
inner join chain as c on r.sex = c.sex and c.subgroup in ('all', r.subgroup)
group by all
order by all;
