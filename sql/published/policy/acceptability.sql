-- [result, shared]
-- One row per model, threshold and competing option. The thresholds run from 0 to three times the study's; if it has
-- none, to three times the ratio of the option that gains most health. There are no rows without replicates, or
-- with neither costs nor a threshold.
-- model: `stationary`, `cohort` or `cohort_lifetime`.
-- threshold: What a health-adjusted year is taken to be worth, in the study's currency.
-- chance_best: Share of the replicates in which the option has the highest net benefit.
-- expected_loss: Mean over the replicates of the highest net benefit less this option's.
create table acceptability as
with span as (
    select o.model, coalesce(study.threshold, abs(arg_max(o.cost_change / o.qaly_change, o.qaly_change))) as middle
    from option_status as o
    cross join study
    where (o.qaly_change != 0 and o.cost_change != 0) or study.threshold is not null
    group by o.model, study.threshold
),

thresholds as (
    select distinct span.model, span.middle * (part.sixteenths / 16) as threshold
    from span
    cross join range(3 * 16 + 1) as part (sixteenths)
),

benefit as (
    select
        model, t.threshold, d.scenario, d.scenario_id, d.draw,
        t.threshold * d.qaly_change - d.cost_change as net_benefit
    from option_draw as d
    inner join thresholds as t using (model)
    where d.draw > 0
),

compared as (
    select
        *,
        row_number() over (partition by model, threshold, draw order by net_benefit desc, scenario_id asc) = 1 as best,
        max(net_benefit) over (partition by model, threshold, draw) - net_benefit as loss
    from benefit
)

select model, threshold, scenario, avg(best::integer) as chance_best, avg(loss) as expected_loss
from compared
group by model, threshold, scenario_id, scenario
order by model desc, threshold asc, scenario_id asc;
