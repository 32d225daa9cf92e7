-- One row per wave, sex, age group, state and unit: the weight that replicates scale. Groups are five years wide, or as
-- wide as the widest closed band, from $first_age.
with width as (
    select greatest(5, max(last_age - age + 1) filter (last_age < $OLDEST)) as years from tally
    where reason is null
)

select
    r.wave_id, r.female, r.mask, r.unit, width.years,
    greatest(r.age - $first_age, 0) // width.years as age_group,
    sum(r.weight) as weight
from unit_record as r
cross join width
group by all
order by all;
