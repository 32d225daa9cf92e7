-- Everybody's mortality ratios for single conditions, at every tenth age.
select r.*
from mortality_ratio as r
inner join state as st using (state)
inner join stationary_setting as s on (r.age - s.first_age) % 10 = 0
where r.subgroup = 'all' and st.n_conditions = 1
order by st.position asc, r.sex desc, r.age asc;
