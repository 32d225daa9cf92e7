-- Everybody's state vectors in per cent, at every fifth surveyed age or so, with the survey's shares beside them.
with shown as (select * from sql_of('shown_state'))

select
    p.scenario, p.sex, p.age, st.code,
    100 * sum(p.share) as share,
    100 * sum(v.simulated) as simulated,
    case when count(v.surveyed) = count(*) then 100 * sum(v.surveyed) end as surveyed
from projection as p
inner join shown as st on p.state = st.state
inner join scenario as x on p.scenario = x.scenario
inner join stationary_setting as s on p.age <= s.last_group and (p.age - s.first_age) % 5 = 0
left join simulated_prevalence as v on p.subgroup = v.subgroup and p.sex = v.sex and p.age = v.age and p.state = v.state
where p.subgroup = 'all'
group by x.scenario_id, p.scenario, p.sex, p.age, st.position, st.code
order by x.scenario_id asc, p.sex desc, p.age asc, st.position asc;
