-- One row per chain and age group: the years that a share of the starting cohort lives in it, and the same
-- discounted from the middle of the group to the first age.
create temp view year_weight as
select
    a.chain,
    a.age,
    opening.span as years,
    opening.span * (1 + study.discount_rate) ^ (s.first_age - a.age - s.step / 2) as discounted_years
from chain_age as a
cross join stationary_setting as s
inner join chain_age as opening on a.chain = opening.chain and s.first_age = opening.age
cross join study;
