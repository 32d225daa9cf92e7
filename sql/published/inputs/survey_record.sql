-- [working, private]
-- One row per row of the survey files, kept or not.
-- id: The study's id for the person.
-- female: Sex, as true or false.
-- age: Age as reported, or the first age of its band, in years.
-- last_age: Last age of the band, in years; 999 if it is open, null for a single year.
-- weight: Survey weight, divided by the number of waves.
-- stratum: Sampling stratum.
-- cluster: Sampling cluster.
-- subgroup: The person's subgroup.
-- respondents: Sample size, for an aggregated cell.
-- weight_squared: Sum of its people's squared weights, for an aggregated cell.
-- services: Yearly use of each service, in the order of `service`.
-- replicate_weights: The survey's own replicate weights, as supplied.
-- reason: Why the row is left out; null if it is kept.
-- codes: The values behind `reason`.
-- beyond: Whether it is left out for its age alone. Such people still show how prevalence runs on past the modelled ages.
-- onset_ages: Age at onset of each condition, in the order of their bits.
-- levels: Level of each risk factor, in the study's order.
-- level_weights: The weight that goes with each, over the main weight.
create view survey_record as
with padded as (
    select * from survey_row
    union all by name
    select
        null::varchar as id,
        null::varchar as stratum,
        null::varchar as cluster,
        null::varchar as subgroup,
        null::double as respondents,
        null::double as weight_squared,
        null::double[] as services,
        null::double[] as replicate_weights,
        null::double[] as onset_ages,
        null::varchar[] as levels,
        null::double[] as level_weights
    where false
)

select
    wave_id, id, female, age, last_age, weight, mask, stratum, cluster, subgroup, respondents, weight_squared,
    services, replicate_weights, reason, codes, beyond, onset_ages, levels, level_weights
from padded;
