-- [result, shared]
-- One row per state: each combination of conditions, and `dead`.
-- code: Its conditions' codes; H is healthy and X dead.
-- mask: The sum of its conditions' masks; null for `dead`.
-- n_conditions: Number of conditions; null for `dead`.
-- in_stationary: Whether the stationary model has it.
-- health: Worth of a year in it, before any `baseline_quality`: the product of one minus each disability weight.
-- annual_cost: The sum of its conditions' yearly costs; null if any of them is by age.
create table state as
with masks as (
    select unnest(range(1 << count(*)))::integer as mask from condition
),

living as (
    select
        coalesce(string_agg(c.condition, '+' order by c.position), 'healthy') as state,
        coalesce(string_agg(c.label, ' + ' order by c.position), 'Healthy') as label,
        coalesce(string_agg(c.code, '+' order by c.position), 'H') as code,
        m.mask,
        count(c.condition)::integer as n_conditions,
        coalesce(bool_and(c.in_stationary), true) as in_stationary,
        coalesce(product(1 - c.disability_weight), 1) as health,
        case when not coalesce(bool_or(c.cost_by_age), false) then coalesce(sum(c.annual_cost), 0) end as annual_cost,
        list(c.position order by c.position) as positions
    from masks as m
    left join condition as c on (m.mask & c.mask) > 0
    group by m.mask
),

everyone as (
    select * from living
    union all by name
    select 'dead' as state, 'Dead' as label, 'X' as code, true as in_stationary
)

select * exclude (positions), (row_number() over (order by n_conditions nulls last, positions) - 1)::integer as position
from everyone
order by position;
