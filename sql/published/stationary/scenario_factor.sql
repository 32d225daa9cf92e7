-- [working, shared]
-- One row per scenario, sex, age group and condition that it changes there: `chain_factor`, for everybody.
-- mask: The condition's mask.
-- on_onset: Factor on its onset.
-- on_deaths: Factor on deaths with it.
-- on_excess: Factor on the deaths that it adds.
create table scenario_factor as
select f.scenario_id, c.sex, f.age, f.mask, f.on_onset, f.on_deaths, f.on_excess
from chain_factor as f
inner join chain as c using (chain)
where c.subgroup = 'all' and f.mask > 0;
