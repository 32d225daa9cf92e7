-- The flows out of a state sum to its marginal, and the flows into it to its marginal a step later.
with sums as (
    select 'out' as side, subgroup, sex, age, from_state as state, sum(persons) as persons from flow
    group by subgroup, sex, age, from_state
    union all
    select 'in' as side, f.subgroup, f.sex, f.age + s.step as age, f.to_state as state, sum(f.persons) as persons
    from flow as f
    cross join stationary_setting as s
    group by f.subgroup, f.sex, f.age, s.step, f.to_state
),

wanted as (
    select 'out' as side, * from marginal
    where age < (select last_group from stationary_setting)
    union all
    select 'in' as side, * from marginal
    where age > (select first_age from stationary_setting)
)

select side, subgroup, sex, age, state, wanted.persons as marginal, sums.persons as flows
from wanted
full join sums using (side, subgroup, sex, age, state)
where not coalesce(
        abs(sums.persons - wanted.persons) <= 1e-9 * wanted.persons + 1e-10 * (state = 'dead')::integer, false
    );
