-- One row per subgroup, sex, reported age from $first_age up, span of follow-up and unit: weighted deaths and years at
-- risk. Each span is $span years long, and begins `since` years after the survey.
-- Nobody is at risk for under half a month.
with followed as (
    select
        r.subgroup, r.female, a.age, a.last_age, r.unit, r.weight, r.is_own_weight, f.died,
        greatest(f.years, 1 / 24) as years
    from unit_any_age as r
    inner join reported_span as a on r.wave_id = a.wave_id and r.age = a.age and r.last_age = a.reported_last
    inner join follow_up_record as f on join_key(r.id) = f.id
    where r.age >= $first_age and f.included and f.died is not null and f.years is not null
),

in_spans as (
    select
        f.* exclude (died, years),
        s.since,
        f.died and f.years <= s.since + $span as died,
        least(f.years - s.since, $span) as years
    from followed as f
    inner join range(0, $most, $span) as s (since) on f.years > s.since
)

select
    subgroup, female, age, last_age, since, unit,
    sum(weight * died::integer) as deaths,
    sum(weight * years) as years,
    count(*) filter (died and is_own_weight) as died,
    coalesce(sum(weight ^ 2) filter (died and is_own_weight), 0) as deaths_squared
from in_spans
group by all
order by all;
