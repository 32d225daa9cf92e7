-- Everybody's rows of `path` under the scenarios that treat subgroups differently.
-- Worked out in stationary/subgroups.py from `yearly_walk`, `walk` and `subgroup_share`.
create temp table targeted_path (scenario_id integer, chain integer, age integer, mask integer, share double);
