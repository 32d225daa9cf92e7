-- [result, shared]
-- One row per scenario, subgroup, sex and condition.
-- Under "ras", onset that is followed by death within the same step goes unseen.
-- risk: Share of the cohort who start with the condition or ever get it, from 0 to 1.
-- onset_age: Mean age at a first onset after the first age, in years.
-- years_with: Years lived with it, averaged over the whole cohort.
-- to_age: Age up to which onset is counted: the last surveyed age under "ras", else 110.
-- surveyed_risk: The part of `risk` reached by the last surveyed age group.
create table lifetime_risk as
select
    s.scenario, c.subgroup, c.sex, d.condition, r.value as risk, r.low, r.high, t.onset_age, y.value as years_with,
    (select case when mortality = 'ras' then last_age else $OLDEST end from stationary_setting) as to_age,
    t.surveyed_risk
from condition_total as t
inner join scenario as s on t.scenario_id = s.scenario_id
inner join chain as c on t.chain = c.chain
inner join condition as d on t.bit = d.bit
inner join outcome as r on t.scenario_id = r.scenario_id and t.chain = r.chain and r.measure = 'risk_of_' || d.condition
inner join outcome as y
    on t.scenario_id = y.scenario_id and t.chain = y.chain and y.measure = 'years_with_' || d.condition
order by t.scenario_id, t.chain, d.position;
