-- [result, shared]
-- One row per scenario, subgroup, sex and measure: what each scenario gains, for one person from the first age.
-- measure: What is measured; `measure` has its label and unit.
-- value: In the measure's unit.
create table scenario_effect as
select s.scenario, c.subgroup, c.sex, o.measure, o.value, o.low, o.high, o.change, o.change_low, o.change_high
from outcome as o
inner join scenario as s on o.scenario_id = s.scenario_id
inner join chain as c on o.chain = c.chain
order by o.scenario_id, o.chain, o.measure;
