-- One row per scenario, chain, age group and living state: the scenario's step by Denton and Spencer's rules, which act
-- on probabilities. Every change is reckoned from the baseline, so the order of changes does not matter. Its columns are
-- as in `step_factor`. It is empty unless mortality is "ras".
create temp table published_step as
with baseline as materialized (
    select f.chain, c.sex, f.age, f.mask, f.pull, f.reach, f.death, healthy.death as healthy_death
    from fit as f
    inner join chain as c on f.chain = c.chain
    inner join fit as healthy on f.chain = healthy.chain and f.age = healthy.age and healthy.mask = 0
    inner join stationary_setting as s on s.mortality = 'ras'
),

death_part as (
    select
        b.chain, b.sex, b.age, b.mask, b.death, b.healthy_death,
        alone.mask as condition_mask,
        rest.death as rest_death,
        coalesce(alone.death / nullif(alone.death + sign(rest.mask) * rest.death, 0), 0) as its_share
    from baseline as b
    inner join baseline as alone
        on b.chain = alone.chain and b.age = alone.age and bit_count(alone.mask) = 1 and (b.mask & alone.mask) > 0
    inner join baseline as rest on b.chain = rest.chain and b.age = rest.age and b.mask - alone.mask = rest.mask
    where b.death > 0
),

changed_death as (
    select
        f.scenario_id, p.chain, p.age, p.mask,
        product(1 - (1 - f.on_deaths) * p.its_share) * greatest(
            p.death * product(f.on_excess + (1 - f.on_excess) * p.rest_death / p.death),
            least(p.death, p.healthy_death)
        ) as death
    from death_part as p
    inner join chain_factor as f on p.chain = f.chain and p.age = f.age and p.condition_mask = f.mask
    where f.on_deaths != 1 or f.on_excess != 1
    group by f.scenario_id, p.chain, p.age, p.mask, p.death, p.healthy_death
),

diverted as (
    select o.scenario_id, b.chain, b.age, b.mask - o.mask as mask, sum(b.pull * o.spared) as pull
    from baseline as b
    inner join chain_onset as o on b.chain = o.chain and b.age = o.age and (b.mask & o.mask) = o.mask
    where o.mask > 0 and o.spared != 0 and b.pull > 0
    group by o.scenario_id, b.chain, b.age, b.mask - o.mask
),

changed as (
    select
        s.scenario_id, b.chain, b.sex, b.age, b.mask, b.reach,
        -- The healthy's deaths are those that no condition explains, and every state has them.
        coalesce(d.death, b.death)
        + coalesce(other.on_deaths - 1, 0) * least(b.healthy_death, coalesce(d.death, b.death)) as death,
        b.pull + coalesce(v.pull, 0) as pull
    from baseline as b
    inner join scenario as s on s.in_stationary
    left join changed_death as d
        on s.scenario_id = d.scenario_id and b.chain = d.chain and b.age = d.age and b.mask = d.mask
    left join chain_factor as other
        on s.scenario_id = other.scenario_id and b.chain = other.chain and b.age = other.age and other.mask = 0
    left join diverted as v on s.scenario_id = v.scenario_id and b.chain = v.chain and b.age = v.age and b.mask = v.mask
)

select
    ((c.scenario_id * $CHAIN_SLOTS::bigint + c.chain) * $AGE_SLOTS + c.age) * $STATE_SLOTS + c.mask as place,
    c.scenario_id, c.chain, c.sex, c.age, c.mask, o.stopped,
    1 - c.death as early,
    case when c.reach > 0 then c.pull / c.reach else 1 end as stay,
    case when c.reach > 0 then 1 / c.reach / o.kept else 0 end as leave,
    c.pull * o.kept as pull
from changed as c
inner join
    chain_onset as o
    on c.scenario_id = o.scenario_id and c.chain = o.chain and c.age = o.age and c.mask = o.mask;
