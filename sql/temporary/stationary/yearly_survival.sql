-- One row per scenario, chain, tick and living state: the chance of surviving half of the tick. It is the rule of
-- `deaths_under` in chronic_db/policy/sudden_deaths.py, and a check in every build holds the two together.
create temp table yearly_survival as
with on_deaths as (
    select * from yearly_factor
    where on_deaths != 1 or on_excess != 1
),

-- Each condition's excess is scaled in turn. That makes a state's hazard a weighted mean of the hazards of the states
-- that lack some of those conditions: `on_excess` for each one that is kept, and 1 - `on_excess` for each that is not.
scaled as (
    select scenario_id, chain, age, bit_or(mask) as conditions from on_deaths
    where on_excess != 1
    group by scenario_id, chain, age
),

dropped as (
    select s.scenario_id, s.chain, s.age, s.conditions, st.mask as lacking
    from scaled as s
    inner join state as st on (st.mask & s.conditions) = st.mask
),

term as (
    select
        x.scenario_id, x.chain, x.age, d.mask + x.lacking as mask,
        d.hazard * product(
            case
                when (f.mask & x.lacking) > 0 then 1 - f.on_excess
                when (f.mask & d.mask) > 0 then f.on_excess
                else 1
            end
        ) as hazard
    from dropped as x
    inner join yearly_death as d on x.chain = d.chain and x.age = d.age and (d.mask & x.lacking) = 0
    inner join on_deaths as f on x.scenario_id = f.scenario_id and x.chain = f.chain and x.age = f.age
    group by x.scenario_id, x.chain, x.age, x.lacking, d.mask, d.hazard
),

with_excess as (
    select scenario_id, chain, age, mask, sum(hazard) as hazard from term
    group by scenario_id, chain, age, mask
),

of_state as (
    select
        f.scenario_id, f.chain, f.age, st.mask,
        product(f.on_deaths) filter ((f.mask & st.mask) > 0) as on_all,
        product(f.on_deaths) filter (f.mask = 0) as on_other
    from on_deaths as f
    inner join state as st on st.in_stationary and st.mask is not null
    where f.on_deaths != 1
    group by f.scenario_id, f.chain, f.age, st.mask
),

changed as (
    select
        s.scenario_id, d.chain, d.age, d.mask,
        healthy.hazard as of_healthy,
        greatest(coalesce(e.hazard, d.hazard), least(d.hazard, healthy.hazard)) as hazard,
        coalesce(o.on_all, 1) as on_all,
        coalesce(o.on_other, 1) as on_other
    from yearly_death as d
    inner join yearly_death as healthy on d.chain = healthy.chain and d.age = healthy.age and healthy.mask = 0
    inner join scenario as s on s.in_stationary
    left join with_excess as e
        on s.scenario_id = e.scenario_id and d.chain = e.chain and d.age = e.age and d.mask = e.mask
    left join of_state as o
        on s.scenario_id = o.scenario_id and d.chain = o.chain and d.age = o.age and d.mask = o.mask
),

-- Deaths at onset follow the factor on onset.
sudden as (
    select s.scenario_id, d.chain, d.age, d.mask, sum(coalesce(f.on_onset, 1) * d.hazard) as at_onset
    from yearly_sudden as d
    inner join scenario as s on s.in_stationary
    left join yearly_factor as f
        on s.scenario_id = f.scenario_id and d.chain = f.chain and d.age = f.age and d.gained = f.mask
    group by s.scenario_id, d.chain, d.age, d.mask
)

select
    scenario_id, chain, age, mask,
    exp(-(on_all * (hazard + (on_other - 1) * least(of_healthy, hazard)) + coalesce(at_onset, 0)) / 2) as surviving
from changed
left join sudden using (scenario_id, chain, age, mask);
