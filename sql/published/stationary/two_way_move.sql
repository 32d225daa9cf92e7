-- [working, shared, provisional]
-- Where people recover, one row per scenario, chain, age group and admissible flow between living states. It is empty
-- otherwise, since the factors in `scenario_step` then give every move.
-- Worked out in stationary/both_ways.py from `yearly_onset`, `yearly_recovery`, `yearly_death` and `yearly_factor`.
-- from_mask: State at this age.
-- to_mask: State one step later.
-- probability: Probability of that move over the step.
create table two_way_move (
    scenario_id integer, chain integer, age integer, from_mask integer, to_mask integer, probability double
);
