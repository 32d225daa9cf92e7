-- One row per sex, age, state and unit: weighted deaths and years at risk in the first $horizon years of follow-up.
-- People past the modelled ages count too, since they hold many of the deaths. Nobody is at risk for under half a month.
-- A wave that lacks a question that others ask is left out.
select
    r.sex = 'female' as female,
    a.age,
    a.last_age,
    r.mask,
    r.unit,
    sum(r.weight * (f.died and f.years <= $horizon)::integer) as deaths,
    sum(r.weight * greatest(least(f.years, $horizon), 1 / 24)) as years,
    count(*) filter (f.died and f.years <= $horizon and r.is_own_weight) as died,
    coalesce(sum(r.weight ^ 2) filter (f.died and f.years <= $horizon and r.is_own_weight), 0) as deaths_squared
from unit_any_age as r
inner join reported_span as a on r.wave_id = a.wave_id and r.age = a.age and r.last_age = a.reported_last
inner join wave as w on r.wave_id = w.wave_id and w.not_asked = (select bit_and(o.not_asked) from wave as o)
inner join follow_up_record as f on join_key(r.id) = f.id
where r.age >= $first_age and f.included and f.died is not null and f.years is not null
group by all
order by all;
