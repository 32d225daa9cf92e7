-- The rows of `frontier` and of `lifetime_frontier` together.
create temp table ranked_option as
with efficient as (
    select
        model, scenario,
        lag(scenario) over stronger as against,
        (cost_change - lag(cost_change) over stronger) / (qaly_change - lag(qaly_change) over stronger) as icer
    from option_status
    where status = 'efficient'
    window stronger as (partition by model order by qaly_change)
),

mean as (
    select model, scenario, avg(cost_change) as cost_mean, avg(qaly_change) as qaly_mean from option_draw
    where draw > 0
    group by model, scenario
)

select
    o.model, o.scenario, o.status, e.icer, a.chance_best, e.against, o.cost_change, o.qaly_change,
    study.threshold * o.qaly_change - o.cost_change as net_benefit,
    m.cost_mean, m.qaly_mean,
    study.threshold * m.qaly_mean - m.cost_mean as net_benefit_mean,
    study.currency, study.price_year
from option_status as o
cross join study
left join efficient as e on o.model = e.model and o.scenario = e.scenario
left join mean as m on o.model = m.model and o.scenario = m.scenario
left join acceptability as a on o.model = a.model and o.scenario = a.scenario and study.threshold = a.threshold
order by o.model desc, o.qaly_change asc, o.cost_change asc, o.scenario_id asc;
