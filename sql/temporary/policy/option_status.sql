-- One row per model and competing option: whether any threshold would make it the best, by the estimates.
-- Of two options that are exactly alike, the later one in the study counts as dominated.
create temp table option_status as
with estimate as (
    select model, scenario, scenario_id, cost_change, qaly_change from option_draw
    where draw = 0
),

dominated as (
    select own.model, own.scenario
    from estimate as own
    inner join estimate as other
        on own.model = other.model and other.qaly_change >= own.qaly_change and other.cost_change <= own.cost_change
    where other.qaly_change > own.qaly_change or other.cost_change < own.cost_change
        or other.scenario_id < own.scenario_id
    group by own.model, own.scenario
),

-- A mixture of a weaker and a stronger option gives as much health for less, if the option lies above their line.
extended as (
    select own.model, own.scenario
    from estimate as own
    inner join estimate as weaker on own.model = weaker.model and weaker.qaly_change < own.qaly_change
    inner join estimate as stronger on own.model = stronger.model and stronger.qaly_change > own.qaly_change
    where (own.cost_change - weaker.cost_change) / (own.qaly_change - weaker.qaly_change)
        > (stronger.cost_change - own.cost_change) / (stronger.qaly_change - own.qaly_change)
    group by own.model, own.scenario
)

select
    e.*,
    case
        when d.scenario is not null then 'dominated'
        when x.scenario is not null then 'extended'
        else 'efficient'
    end as status
from estimate as e
left join dominated as d on e.model = d.model and e.scenario = d.scenario
left join extended as x on e.model = x.model and e.scenario = x.scenario;
