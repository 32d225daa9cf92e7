-- [result, shared]
-- One transition matrix as a grid, with a column for each state: matrix('male', 70), for the age group that holds 70.
-- It also takes `for_scenario` and `for_subgroup`.
create macro matrix(for_sex, for_age, for_scenario := 'baseline', for_subgroup := 'all') as table
    with chosen as (
        select st.position, t.from_state, t.to_state, t.probability
        from transition as t
        inner join state as st on t.from_state = st.state
        inner join stationary_setting as s on for_age >= t.age and for_age < t.age + s.step
        where t.sex = for_sex and t.scenario = for_scenario and t.subgroup = for_subgroup
    )

    select from_state, each_state_as_a_column
    from chosen
    group by chosen.position, from_state
    order by chosen.position;
