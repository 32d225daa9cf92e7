-- [result, shared]
-- One row per subgroup, sex, surveyed age group and living state.
-- respondents: People in the cell; null if the sample size is unknown or the cell is suppressed.
-- prevalence: Weighted share of the living, as observed, from 0 to 1.
-- se: Design-based standard error of `prevalence`.
-- fitted: The same after any smoothing and repair.
create view prevalence as
select c.subgroup, c.sex, o.age, st.state, o.respondents, o.prevalence, e.se, f.surveyed as fitted
from observed as o
inner join chain as c on o.chain = c.chain
inner join state as st on o.mask = st.mask
inner join fit as f on o.chain = f.chain and o.age = f.age and o.mask = f.mask
left join cell_error as e on o.chain = e.chain and o.age = e.age and o.mask = e.mask;
