-- The same as `two_way_move`, for the generation of the relation `fit`.
-- Worked out in stationary/both_ways.py from `yearly_onset`, `yearly_recovery` and `yearly_death`.
create temp table two_way_fit (
    scenario_id integer, chain integer, age integer, from_mask integer, to_mask integer, probability double
);
