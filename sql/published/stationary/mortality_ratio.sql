-- [result, shared]
-- One row per subgroup, sex, step between surveyed age groups and living state: the baseline's deaths by state.
-- rate: Deaths per person-year in the state; null where death within the step is certain.
-- ratio: `rate` over that of `healthy`. Under "ras" this is an assumption's outcome, not an estimate.
create view mortality_ratio as
with rates as (
    select f.chain, f.age, f.mask, coalesce(f.hazard, -ln(nullif(1 - f.death, 0))) / s.step as rate
    from fit as f
    inner join stationary_setting as s on f.age < s.last_group
)

select c.subgroup, c.sex, r.age, st.state, r.rate, r.rate / nullif(healthy.rate, 0) as ratio
from rates as r
inner join rates as healthy on r.chain = healthy.chain and r.age = healthy.age and healthy.mask = 0
inner join chain as c on r.chain = c.chain
inner join state as st on r.mask = st.mask;
