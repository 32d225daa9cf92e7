-- One row per scenario, chain, age group and admissible flow between living states.
-- from_mask: State at this age.
-- to_mask: State one step later.
-- probability: Probability of that move over the step.
create view move as
select
    origin.scenario_id, origin.chain, origin.age, a.from_mask, a.to_mask,
    case when a.gained = 0 then origin.stay else origin.leave * o.kept * target.pull end as probability
from scenario_step as origin
inner join admissible as a on origin.mask = a.from_mask
inner join scenario_step as target
    on
        origin.scenario_id = target.scenario_id and origin.chain = target.chain and origin.age = target.age
        and a.to_mask = target.mask
inner join scenario_onset as o
    on origin.scenario_id = o.scenario_id and origin.sex = o.sex and origin.age = o.age and a.gained = o.mask;
