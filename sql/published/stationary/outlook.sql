-- [result, shared]
-- Rows like `projection`'s for one person, from their own age group and state: outlook('female', 60, 'diabetes').
-- `years` is the time that they can expect in each row, so its sum is their life expectancy. It also takes `for_scenario`.
create macro outlook(for_sex, for_age, for_state, for_scenario := 'baseline') as table
-- The queries taken in by sql_of read these CTEs, in place of the relations of the same names.
-- noqa: disable=ST03
    with asked as materialized (
        select x.scenario_id, a.chain, c.subgroup, a.age, a.span, st.mask
        from chain_age as a
        inner join chain as c on a.chain = c.chain and c.sex = for_sex
        inner join stationary_setting as s on for_age >= a.age and for_age < a.age + s.step
        inner join state as st on st.state = for_state and st.mask < s.states
        inner join scenario as x on x.scenario = for_scenario and x.in_stationary
        where not (x.summed and c.subgroup = 'all')
    ),

    origin as (
        select asked.scenario_id, asked.chain, asked.age, asked.mask, 1::double as share from asked
        union all
        select null, null, null, null, error('outlook: no such sex, modelled age, living state or scenario') -- noqa: AL03
        from (select count(*) as n from asked) as found
        where found.n = 0
    ),

    -- The walk by whole steps serves for any matrices that have factors.
    published_step as (
        select * from step_factor
        where not exists (select 1 from two_way_move)
    ),

    walk as (select * from sql_of('walk')),

    two_way_walk as (select * from sql_of('two_way_walk')),

    path as materialized (
        select w.scenario_id, w.chain, w.age, w.mask, w.share from walk as w
        union all
        select t.scenario_id, t.chain, t.age, t.mask, t.share from two_way_walk as t
    ),

    projection as (select * from sql_of('projection'))

    select p.*, case when p.state != 'dead' then p.share * asked.span else 0 end as years
    from projection as p
    inner join asked on p.subgroup = asked.subgroup;
