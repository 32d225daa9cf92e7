-- One row per chain, age group to 110, state and service: mean use. Past the modelled ages it is the last group's, times
-- what older respondents use over what that would give them. With 20 of them, that ratio counts half.
create temp view lifelong_use as
with last_use as (
    select u.chain, u.mask, u.service_id, u.yearly_use
    from service_use as u
    inner join stationary_setting as s on u.age = s.last_group
),

older as (
    select
        chain, service_id,
        sum(c.respondents) / (sum(c.respondents) + 20) as trust,
        coalesce(sum(c.total) / nullif(sum(c.weight * l.yearly_use), 0), 1) as ratio
    from service_cell as c
    inner join last_use as l using (chain, mask, service_id)
    inner join stationary_setting as s on c.age > s.last_age
    group by chain, service_id
)

select chain, age, mask, service_id, yearly_use, true as surveyed from service_use
union all
select chain, a.age, l.mask, service_id, l.yearly_use * (1 + o.trust * (o.ratio - 1)) as yearly_use, false as surveyed
from last_use as l
inner join older as o using (chain, service_id)
inner join chain_age as a using (chain)
inner join stationary_setting as s on a.age > s.last_age;
