-- [result, shared]
-- One row per model, scenario, subgroup and sex: value for money, against the baseline. The stationary model's figures
-- are for one person's life from the first age; the cohort model's are for everybody, over the years of the forecast.
-- model: `stationary` or `cohort`.
-- cost_change: Discounted change in the cost of conditions, of services for life, of other care, and of the programme.
-- cost_low: Its lower 95% limit.
-- cost_high: Its upper 95% limit.
-- qaly_change: Discounted change in health-adjusted years.
-- qaly_low: Its lower 95% limit.
-- qaly_high: Its upper 95% limit.
-- icer: Cost per health-adjusted year; null if one side is better on both counts.
-- icer_low: Its lower 95% limit, below 0 if money may be saved; null unless the change in health is clearly not 0.
-- icer_high: Its upper 95% limit.
-- dominance: `dominant` if no worse and no dearer than the baseline, `dominated` if no better and no cheaper; else null.
-- net_benefit: The study's threshold times `qaly_change`, less `cost_change`.
-- net_benefit_low: Its lower 95% limit.
-- net_benefit_high: Its upper 95% limit.
-- chance_cost_effective: Share of the replicates in which the net benefit is above 0.
create table appraisal as
select * from priced_appraisal
where sex != 'both' and model != 'cohort_lifetime';
