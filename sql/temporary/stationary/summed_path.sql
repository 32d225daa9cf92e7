-- Everybody's rows of `path` under the scenarios that are `summed` over the subgroups.
-- Worked out in stationary/subgroups.py from `yearly_walk`, `walk` and `subgroup_share`.
create temp table summed_path (scenario_id integer, chain integer, age integer, mask integer, share double);
