-- One row per wave, sex, age group, state and unit: the weight that replicates scale. Groups are five years wide, or as
-- wide as the widest closed band, from $first_age.
with width as (
    select greatest(5, max(last_age - age + 1) filter (last_age < $OLDEST)) as years from tally
    where reason is null
),

-- A survey that is not resampled is one unit, and `tally` then spares a second pass over its records.
weighed as (
    select wave_id, female, age, mask, unit, weight from unit_record
    where $resampled
    union all
    select wave_id, sex = 'female' as female, age, mask, 0 as unit, weight from tally
    where reason is null and not $resampled
)

select
    r.wave_id, r.female, r.mask, r.unit, width.years,
    greatest(r.age - $first_age, 0) // width.years as age_group,
    sum(r.weight) as weight
from weighed as r
cross join width
group by all
order by all;
