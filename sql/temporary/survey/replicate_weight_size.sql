-- One row per wave: how many replicate weights it has, and how their total compares with the main weight's.
select
    wave_id,
    min(len(replicate_weights)) as fewest,
    max(len(replicate_weights)) as most,
    sum(list_avg(replicate_weights)) / sum(weight) / (select count(*) from wave) as scale
from survey_record
where reason is null
group by wave_id
order by wave_id;
