-- One row per condition: the death rate with it alone over the healthy's, at the step nearest to age 65.
select r.state, sum(r.rate) / nullif(sum(r.rate / nullif(r.ratio, 0)), 0) as ratio
from mortality_ratio as r
inner join state as st on r.state = st.state and st.n_conditions = 1
where r.subgroup = 'all' and r.age = (select arg_min(m.age, abs(m.age - 64)) from mortality_ratio as m)
group by r.state, st.position
order by st.position;
