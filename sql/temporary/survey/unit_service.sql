-- One row per wave, subgroup, sex, reported age, state, service and unit: the people whose use is known, and their use.
create temp view unit_service as
with listed as (
    select
        *,
        unnest(services) as yearly_use,
        generate_subscripts(services, 1) - 1 as service_id
    from unit_any_age
    semi join whole_wave using (wave_id)
)

select
    r.wave_id, r.subgroup, r.sex, r.age, r.last_age, r.beyond, r.mask, r.service_id, r.unit,
    sum(coalesce(r.respondents, if(w.aggregated, $VERY_LARGE_SAMPLE, 1)) * r.is_own_weight::integer) as respondents,
    sum(r.weight) as weight,
    sum(r.weight * r.yearly_use) as total
from listed as r
inner join wave as w using (wave_id)
where r.yearly_use is not null
group by all;
