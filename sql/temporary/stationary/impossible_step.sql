-- One row per scenario that pushes a probability outside 0 to 1, with the first place where it does.
create temp view impossible_step as
select
    s.scenario,
    x.sex,
    x.age,
    st.state,
    case when x.early < 0 then 'dying' else 'staying in that state' end as event,
    case when x.early < 0 then 1 - x.early else x.stay end as probability
from published_step as x
inner join scenario as s on x.scenario_id = s.scenario_id
inner join state as st on x.mask = st.mask
where least(x.early, x.early * x.stay) < -1e-12
qualify row_number() over (partition by x.scenario_id order by x.age, x.chain, x.mask) = 1
order by x.scenario_id;
