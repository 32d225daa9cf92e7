-- One row per stratum, cluster and row of `tally`: the one pass over all records that the estimate needs.
create temp table design_tally as
select
    wave_id, stratum, cluster, reason, beyond, subgroup, female, age, last_age, mask,
    count(*) as records,
    sum(respondents) as respondents,
    sum(weight) as weight,
    sum(weight * weight) as row_weight_squared,
    sum(weight_squared) as cell_weight_squared
from survey_record
group by wave_id, stratum, cluster, reason, beyond, subgroup, female, age, last_age, mask;
