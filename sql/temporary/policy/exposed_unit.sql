-- One row per risk factor (from 1), wave, subgroup, sex, age, state, level and unit. The level is empty where it is
-- unknown, or has no weight.
create temp table exposed_unit as
with listed as (
    select
        wave_id, subgroup, sex, age, last_age, mask, unit, weight, beyond,
        is_own_weight::integer * coalesce(respondents, 1) as people,
        generate_subscripts(levels, 1) as factor,
        unnest(levels) as written,
        unnest(level_weights) as ratio
    from unit_any_age
)

select
    factor, wave_id, sex, mask, unit, beyond,
    coalesce(subgroup, 'all') as subgroup,
    (age + least(last_age, age + 9) + 1) / 2 as middle,
    coalesce(case when ratio > 0 then written end, '') as level,
    coalesce(sum(weight * ratio), 0) as weight,
    sum(people) as people
from listed
group by all;
