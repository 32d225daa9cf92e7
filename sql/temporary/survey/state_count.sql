-- One row per state that anybody kept is in. Cells of unknown size count as a very large sample.
select
    mask,
    coalesce(sum(people), $VERY_LARGE_SAMPLE * sum(weight) / sum(sum(weight)) over ()) as people
from tally
semi join whole_wave using (wave_id)
where reason is null
group by mask
order by mask;
