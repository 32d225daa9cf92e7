-- Each row of `answer` (the study's expressions over one file) as a row of survey_record.
-- The first reason that applies is the one given. Those that start with "invalid" stop the build.
-- survey/waves.py puts the study's own SQL in place of each name that ends in `_codes`.
with screened as (
    select
        *,
        case
            when blank then 'blank row'
            when included is not true then 'outside `where`'
            when female is null then 'sex unknown'
            when age is null then 'age unknown'
        end as first_reason,
        last_age < $first_age or age > $last_age as outside,
        case
            when weight < 0 or isinf(weight) or weight_squared < 0 then 'invalid: a negative or infinite weight'
            when weight is null then 'weight unknown'
            when weight = 0 then 'zero weight'
            when mask is null then unknown_condition || ' unknown'
            when sized and not coalesce(respondents >= 1, false) then 'invalid: a cell with weight but no respondents'
            when list_min(services) < 0 or isinf(list_max(services)) then 'invalid: a negative use of a service'
            when list_min(level_weights) < 0 then 'invalid: a negative weight for a risk factor'
            when list_count(replicate_weights) < len(replicate_weights) then 'invalid: a missing replicate weight'
            when list_min(replicate_weights) < 0 and not $signed
                then 'invalid: a negative replicate weight, which this `kind` of weights cannot have'
        end as later_reason
    from answer
),

judged as (
    select *, coalesce(first_reason, if(outside, 'outside the modelled ages', later_reason)) as reason from screened
)

select
    $wave as wave_id,
    id,
    female,
    age,
    nullif(last_age, age) as last_age,
    weight / $waves as weight,
    mask,
    stratum,
    cluster,
    subgroup,
    respondents,
    coalesce(weight_squared, weight * weight / nullif(respondents, 0)) / ($waves * $waves) as weight_squared,
    services,
    replicate_weights,
    reason,
    case
        when reason is null or reason like 'outside%' then null
        when reason = 'sex unknown' then sex_codes
        when reason = 'age unknown' then age_codes
        when reason = unknown_condition || ' unknown' then condition_codes
        when reason like '%weight%' then weight_codes
        when reason like '%service' then service_codes
    end as codes,
    first_reason is null and outside and later_reason is null as beyond,
    onset_ages,
    levels,
    level_weights
from judged;
