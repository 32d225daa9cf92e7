-- [working, private]
-- One row per chain, surveyed age group and living state, empty ones too, over the waves that show the states.
-- respondents: People in the cell; null if the sample size is unknown.
-- weight: Sum of their weights.
-- weight_squared: Sum of their squared weights; null if the sample size is unknown.
create table cell as
with grid as (
    select a.chain, a.age, st.mask
    from chain_age as a
    inner join stationary_setting as s on a.age <= s.last_age
    inner join state as st on st.mask < s.states
),

counted as (
    select
        c.chain,
        t.age - (t.age - s.first_age) % s.step as age,
        t.mask % s.states as mask,
        sum(t.people) as respondents,
        sum(t.weight) as weight,
        sum(t.weight_squared) as weight_squared
    from tally as t
    inner join stationary_setting as s on t.age between s.first_age and s.last_age
    semi join whole_wave as w on t.wave_id = w.wave_id
    inner join chain as c on t.sex = c.sex and c.subgroup in ('all', t.subgroup)
    where t.reason is null
    group by all
),

known as (
    select bool_and(sized) as sized from wave_size
    semi join whole_wave as w on wave_size.wave = w.wave
)

select
    chain,
    age,
    mask,
    case when known.sized then coalesce(c.respondents, 0)::bigint end as respondents,
    coalesce(c.weight, 0) as weight,
    case when known.sized then coalesce(c.weight_squared, 0) end as weight_squared
from grid
left join counted as c using (chain, age, mask)
cross join known
order by chain, age, mask;
