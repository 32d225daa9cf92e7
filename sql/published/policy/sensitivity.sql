-- [result, shared]
-- One row per model, scenario and assumption: the result for everybody, with that one assumption at each of its limits.
-- model: `stationary` or `cohort`.
-- assumption: As in `assumption`.
-- measure: What the result is: `net_benefit` if the study has a threshold, else `qaly_change`.
-- value: The result as assumed.
-- at_low: The result with the assumption at its lower limit.
-- at_high: The result with it at its upper limit.
-- cost_at_low: `cost_change` at the lower limit.
-- cost_at_high: `cost_change` at the upper limit.
-- qaly_at_low: `qaly_change` at the lower limit.
-- qaly_at_high: `qaly_change` at the upper limit.
create table sensitivity as
select
    model, scenario, r.assumption,
    case when study.threshold is null then 'qaly_change' else 'net_benefit' end as measure,
    coalesce(t.net_benefit, t.qaly_change) as value,
    coalesce(study.threshold * r.qaly_at_low - r.cost_at_low, r.qaly_at_low) as at_low,
    coalesce(study.threshold * r.qaly_at_high - r.cost_at_high, r.qaly_at_high) as at_high,
    r.cost_at_low, r.cost_at_high, r.qaly_at_low, r.qaly_at_high
from limit_run as r
inner join appraisal_total as t using (model, scenario)
cross join study
where t.subgroup = 'all'
order by r.rowid;
