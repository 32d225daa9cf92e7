-- [working, shared]
-- One row per scenario, chain, age group and admissible flow between living states.
-- from_mask: State at this age.
-- to_mask: State one step later.
-- probability: Probability of that move over the step.
create view move as
select
    origin.scenario_id, origin.chain, origin.age, a.from_mask, a.to_mask,
    case
        when a.gained = 0 then origin.stay
        when (a.gained & origin.stopped) = 0 then origin.leave * target.pull
        else 0
    end as probability
from scenario_step as origin
inner join admissible as a on origin.mask = a.from_mask
inner join scenario_step as target on origin.place + a.gained = target.place
where not exists (select 1 from two_way_move)
union all
select scenario_id, chain, age, from_mask, to_mask, probability from two_way_move;
