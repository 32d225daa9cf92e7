-- [working, shared]
-- One row per scenario, sex, age group and set of conditions: what becomes of people who would have gained that set.
-- mask: The set of conditions.
-- kept: Share who still gain all of it, leaving aside the conditions in `stopped`.
-- stopped: The conditions, in the set or not, that nobody gains any more, as a mask.
-- spared: Share who now gain none of it.
create table scenario_onset as
select o.scenario_id, c.sex, o.age, o.mask, o.kept, o.stopped, o.spared
from chain_onset as o
inner join chain as c using (chain)
where c.subgroup = 'all'
order by o.age;
