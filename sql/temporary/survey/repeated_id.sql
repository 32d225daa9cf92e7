-- One row per wave of people in which ids repeat. Of a large survey's ids, one in $sample is looked at.
-- Without the cast, the remainder is taken in 128 bits, ten times slower.
with repeated as (
    select wave_id, id from survey_record
    where hash(id) % $sample::ubigint = 0 and id is not null and reason is null
    group by wave_id, id
    having count(*) > 1
)

select w.wave, count(*) * $sample::bigint as ids
from repeated
inner join wave as w using (wave_id)
where not w.aggregated
group by wave_id, w.wave
order by wave_id;
