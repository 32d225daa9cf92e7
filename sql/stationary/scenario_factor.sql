-- One row per scenario, sex, age group and condition that it changes there. Changes to one condition multiply.
-- A change that covers part of a group counts in proportion. Under "ras", old age follows the life table regardless.
-- mask: The condition's mask.
-- on_onset: Factor on its onset.
-- on_deaths: Factor on deaths with it.
-- on_excess: Factor on the deaths that it adds.
create table scenario_factor as
with ages as (
    select distinct c.sex, a.age, s.step
    from chain_age as a
    inner join chain as c on a.chain = c.chain
    cross join stationary_setting as s
    where a.age < case when s.mortality = 'ras' then s.last_group else 111 - s.step end
),

covered as (
    select
        x.scenario_id, a.sex, a.age, x.mask, x.incidence, x.mortality, x.excess_mortality,
        (least(x.last_age + 1, a.age + a.step) - greatest(x.first_age, a.age)) / a.step as part
    from scenario_change as x
    inner join scenario as s on x.scenario_id = s.scenario_id and s.in_stationary
    inner join ages as a on coalesce(x.sex, a.sex) = a.sex
)

select
    c.scenario_id, c.sex, c.age, c.mask,
    product(1 - c.part * (1 - c.incidence)) as on_onset,
    product(1 - c.part * (1 - c.mortality)) as on_deaths,
    product(1 - c.part * (1 - c.excess_mortality)) as on_excess
from covered as c
where c.part > 0
group by c.scenario_id, c.sex, c.age, c.mask;
