-- One row per scenario, chain, step between surveyed age groups and condition.
create temp view onset_rate as
select
    o.scenario_id, o.chain, o.age, o.bit,
    o.new_cases / nullif(o.at_risk, 0) as probability,
    abs(ln(nullif(1 - o.new_cases / nullif(o.at_risk, 0), 0))) / s.step as rate
from onset as o
inner join stationary_setting as s on o.age < s.last_group;
