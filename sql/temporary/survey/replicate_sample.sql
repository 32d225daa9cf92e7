-- Up to $most people of a $wave, or of a $subgroup (`all` is everybody who is kept), with their replicate weights.
select weight * (select count(*) from wave) as weight, replicate_weights from survey_record
where weight > 0
    and list_count(replicate_weights) = len(replicate_weights)
    and (wave_id = $wave or (reason is null and $subgroup in ('all', subgroup)))
order by hash(wave_id, replicate_weights, weight)
limit $most;
