-- [result, shared]
-- One row per model and competing option, the baseline too, in order of the health that they gain. It is for everybody,
-- as in `appraisal_total`, so the forecast's figures end with its last year.
-- model: `stationary` or `cohort`.
-- status: `dominated` if another option gives no less health for no more money; `extended` if a mixture of two others does; else `efficient`.
-- icer: For an efficient option, the cost of each health-adjusted year that it adds to the efficient option before it.
-- chance_best: Share of the replicates in which it has the highest net benefit; null without replicates or a threshold.
-- against: The efficient option before it.
-- cost_change: Discounted change in all costs, from the baseline.
-- qaly_change: Discounted change in health-adjusted years, from the baseline.
-- net_benefit: The study's threshold times `qaly_change`, less `cost_change`.
create table frontier as
select * from ranked_option
where model != 'cohort_lifetime';
