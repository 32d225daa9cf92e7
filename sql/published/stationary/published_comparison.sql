-- [result, shared]
-- One row per published figure, beside ours.
-- measure: `transition`, `projection`, `survivors` or `step_years`.
-- published: The figure as printed: a probability, a percentage or years.
-- ours: This study's, in the same unit.
create table published_comparison as
with ours as (
    select 'transition' as measure, scenario, subgroup, sex, age, from_state as state, to_state, probability as value
    from transition
    where scenario = 'baseline'
    union all by name
    select 'projection' as measure, scenario, subgroup, sex, age, state, 100 * share as value from projection
    union all by name
    select 'survivors' as measure, scenario, subgroup, sex, age, 100 * share as value from survivor
    union all by name
    select 'step_years' as measure, scenario, subgroup, sex, age, step_years as value from life_expectancy
)

select p.measure, p.scenario, p.sex, p.age, p.state, p.to_state, p.value as published, o.value as ours
from published_figure as p
inner join ours as o
    on
        p.measure = o.measure and p.scenario = o.scenario and p.sex = o.sex and p.age = o.age and o.subgroup = 'all'
        and p.state is not distinct from o.state and p.to_state is not distinct from o.to_state
order by p.rowid;
