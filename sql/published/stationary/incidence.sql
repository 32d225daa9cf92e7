-- [result, shared]
-- One row per scenario, subgroup, sex, step between surveyed age groups and condition.
-- age: First age of the group. With five-year steps, the row for 70 runs from about 72.5 to 77.5.
-- rate: New cases per person-year free of the condition. Unless mortality is "ras", it counts those who die within the step.
-- low: Lower 95% limit of `rate`; null without replicates, and where prevalence shows no onset, so that the rate is unknown.
-- high: Upper 95% limit of `rate`; null where `low` is.
-- probability: Share who have it a step later, among those free of it who survive; null for `all` under a scenario that is `summed` over the subgroups.
create table incidence as
with free as (
    select p.scenario_id, p.chain, p.age, m.bit, sum(p.share) as people, sum(p.surviving) as surviving
    from path as p
    inner join free_state as m using (mask)
    group by p.scenario_id, p.chain, p.age, m.bit
),

a_step_on as (
    select
        scenario_id, chain, age, bit, surviving,
        lead(people) over (partition by scenario_id, chain, bit order by age) as still_free
    from free
),

-- Where people recover, those who are free of it a step later were not all free of it before.
both_ways as (
    select
        p.scenario_id, p.chain, p.age, f.bit,
        sum(p.share * m.probability * ((m.to_mask >> f.bit) & 1))
        / nullif(sum(p.share * m.probability), 0) as probability
    from two_way_move as m
    inner join path as p
        on m.scenario_id = p.scenario_id and m.chain = p.chain and m.age = p.age and m.from_mask = p.mask
    inner join free_state as f on p.mask = f.mask
    where p.surviving is not null
    group by p.scenario_id, p.chain, p.age, f.bit
)

select
    s.scenario, c.subgroup, c.sex, age, d.condition, o.rate, o.low, o.high,
    -- A difference below the sums' own rounding is none.
    coalesce(
        b.probability,
        case when v.surviving - v.still_free > 1e-14 * v.surviving then v.surviving - v.still_free else 0 end
        / nullif(v.surviving, 0)
    ) as probability
from onset_rate as o
inner join a_step_on as v using (scenario_id, chain, age, bit)
left join both_ways as b using (scenario_id, chain, age, bit)
inner join scenario as s using (scenario_id)
inner join chain as c using (chain)
inner join condition as d using (bit)
order by scenario_id, chain, age, d.position;
