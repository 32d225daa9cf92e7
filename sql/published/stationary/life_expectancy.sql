-- [result, shared]
-- One row per scenario, subgroup, sex and age group: the years left to those alive.
-- years: Life expectancy at the group's first age, in years.
-- healthy_years: Those of them with none of the conditions, in a life lived at today's rates.
-- healthy_low: Lower 95% limit of `healthy_years`.
-- healthy_high: Upper 95% limit of `healthy_years`.
-- step_years: Denton and Spencer's figure, which counts whole steps and so runs above `years`.
-- sullivan_years: Healthy years from today's prevalence and the life table, as official statistics have them; baseline only.
-- sullivan_low: Lower 95% limit of `sullivan_years`.
-- sullivan_high: Upper 95% limit of `sullivan_years`.
create table life_expectancy as
select
    s.scenario, c.subgroup, c.sex, e.age, e.years, e.low, e.high,
    e.healthy_years, e.healthy_low, e.healthy_high, e.step_years,
    v.years as sullivan_years, v.low as sullivan_low, v.high as sullivan_high
from expectancy as e
inner join scenario as s on e.scenario_id = s.scenario_id
inner join chain as c on e.chain = c.chain
left join sullivan as v on e.scenario_id = 0 and e.chain = v.chain and e.age = v.age
order by e.scenario_id, e.chain, e.age;
