-- [result, shared]
-- One row per subgroup, sex, age at diagnosis (40, 50, 60 and 70, where modelled), and condition or pair of conditions.
-- age: Exact age at diagnosis, in years.
-- state: The condition, or the two that come together.
-- years: Years of life lost, against people of that sex and age who are alike but free of it then.
create table years_lost as
select c.subgroup, c.sex, l.age, st.state, st.n_conditions, l.years, l.low, l.high
from lost_year as l
inner join chain as c on l.chain = c.chain
inner join state as st on l.mask = st.mask
order by l.chain, st.position, l.age;
