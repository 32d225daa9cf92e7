-- One row per sex, age, state and unit: weighted deaths and years at risk in the first $horizon years of follow-up.
select
    r.sex = 'female' as female,
    (r.age + coalesce(r.last_age, r.age) + 1) / 2 as age,
    r.mask,
    r.unit,
    sum(r.weight * (f.died and f.years <= $horizon)::integer) as deaths,
    sum(r.weight * greatest(least(f.years, $horizon), 1 / 24)) as years,
    count(*) filter (f.died and f.years <= $horizon and r.is_own_weight) as died,
    coalesce(sum(r.weight ^ 2) filter (f.died and f.years <= $horizon and r.is_own_weight), 0) as deaths_squared
from unit_record as r
inner join follow_up_record as f on join_key(r.id) = f.id
where f.included and f.died is not null and f.years is not null
group by all
order by all;
