-- One row per model and condition whose onset any of that model's scenarios changes, directly or by a risk factor.
with changed as (
    select c.scenario_id, c.condition from scenario_change as c
    where c.incidence != 1
    union
    select scenario_id, condition
    from scenario_move
    inner join scenario using (scenario)
    inner join attributable using (factor)
)

select distinct m.model, c.condition
from changed as c
inner join scenario as s using (scenario_id)
inner join (values ('stationary'), ('cohort')) as m (model) on if(m.model = 'cohort', s.in_cohort, s.in_stationary);
