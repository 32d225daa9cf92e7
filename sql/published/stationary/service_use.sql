-- [working, shared]
-- One row per cell and service: mean use. A cell of under 20 people is topped up to 20 with use borrowed from its
-- neighbours: the level at nearby ages, times the state's ratio to that level. The ratio leans, where the state is
-- rare at those ages, on that of all states with as many conditions.
-- yearly_use: Mean use by one person in a year.
-- borrowed_use: What its neighbours alone suggest.
-- respondents: People in the cell whose use is known.
create table service_use as
with rule as (
    select
        20 as enough,    -- people in a cell for it to stand alone, and in a state for its ratio to count half
        5 as level_prior, -- people's worth of a ratio of 1, behind the ratio of each number of conditions
        3 as fading      -- years of age over which a neighbour's weight falls e times
),

modelled as (
    select * from service_cell
    where age <= (select s.last_age from stationary_setting as s)
),

by_age as (
    select chain, service_id, age, sum(weight) as weight, sum(total) as total from modelled
    group by chain, service_id, age
),

level as (
    select
        chain, service_id, here.age,
        sum(near.total * exp(-abs(near.age - here.age) / rule.fading))
        / nullif(sum(near.weight * exp(-abs(near.age - here.age) / rule.fading)), 0) as level
    from by_age as here
    inner join by_age as near using (chain, service_id)
    cross join rule
    group by chain, service_id, here.age
),

expected as (
    select c.*, l.level, c.weight * l.level as expected
    from modelled as c
    inner join level as l using (chain, service_id, age)
),

by_count as (
    select
        chain, service_id,
        bit_count(mask) as n_conditions,
        (coalesce(sum(respondents) * sum(total) / nullif(sum(expected), 0), 0) + rule.level_prior)
        / (sum(respondents) + rule.level_prior) as ratio
    from expected
    cross join rule
    group by chain, service_id, n_conditions, rule.level_prior
),

by_state as (
    select
        *,
        sum(respondents) over nearby as near_respondents,
        sum(total) over nearby / nullif(sum(expected) over nearby, 0) as near_ratio
    from expected
    window nearby as (partition by chain, service_id, mask order by age range between 10 preceding and 10 following)
),

borrowed as (
    select
        s.*,
        s.level * (coalesce(s.near_respondents * s.near_ratio, 0) + rule.enough * n.ratio)
        / (case when s.near_ratio is null then 0 else s.near_respondents end + rule.enough) as borrowed_use,
        case when s.weight > 0 then least(s.respondents / rule.enough, 1) else 0 end as trust
    from by_state as s
    inner join by_count as n on s.chain = n.chain and s.service_id = n.service_id and bit_count(s.mask) = n.n_conditions
    cross join rule
)

select
    chain, age, mask, service_id,
    coalesce(trust * total / nullif(weight, 0), 0) + (1 - trust) * borrowed_use as yearly_use,
    borrowed_use,
    respondents
from borrowed;
