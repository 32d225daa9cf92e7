-- [result, shared]
-- Rows like `projection`'s, for a scenario that nobody stored: what_if('diabetes', incidence := 0.7).
-- It also takes `mortality`, `excess_mortality`, `recovery` and `cure`, and runs the very queries that stored scenarios do.
create macro what_if(
    condition, incidence := 1, mortality := 1, excess_mortality := 1, recovery := 1, cure := 0
) as table
-- The queries taken in by sql_of read these CTEs, in place of the relations of the same names.
-- noqa: disable=ST03
    with scenario as (
        select 'what_if' as scenario, 0 as scenario_id, true as in_stationary
    ),

    change as materialized (
        select
            0 as scenario_id,
            case
                when not coalesce(incidence >= 0 and mortality >= 0 and excess_mortality >= 0 and recovery >= 0, false)
                    then error('what_if: each factor must be a number from 0 up')
                when asked.mask is null then error('what_if: no such condition. See the relation `condition`')
                when recovery != 1 and not asked.recovers
                    then error('what_if: nobody recovers from that condition. Give it a `recovery` in the study')
                when not coalesce(cure >= 0 and cure < 1, false)
                    then error('what_if: cure must be a share from 0 to under 1')
                when cure > 0 and not asked.can_be_left
                    then error('what_if: nobody can leave that condition. Add a scenario with its `cure`')
                else asked.mask
            end as mask,
            incidence::double as on_onset,
            mortality::double as on_deaths,
            excess_mortality::double as on_excess,
            recovery::double as on_recovery,
            1 - cure::double as uncured
        from (
            select max(c.mask) as mask, coalesce(max(r.hazard) > 0, false) as recovers, count(r.mask) > 0 as can_be_left
            from condition as c
            left join yearly_recovery as r on c.mask = r.mask
            where c.condition = condition and c.in_stationary
        ) as asked
    ),

    -- Under "ras", the cohort goes a step at a time, and nothing changes after the modelled ages.
    chain_factor as materialized (
        select x.*, a.chain, a.age
        from change as x
        cross join chain_age as a
        inner join stationary_setting as s on a.age < s.last_group and s.mortality = 'ras'
    ),

    chain_onset as materialized (select * from sql_of('chain_onset')),

    published_step as materialized (select * from sql_of('published_step')),

    impossible_step as (select * from sql_of('impossible_step')),

    origin as (select * from sql_of('origin')),

    walk as (select * from sql_of('walk')),

    -- Otherwise it goes a year at a time.
    yearly_factor as materialized (
        select x.*, d.chain, d.age
        from change as x
        inner join yearly_death as d on d.mask = 0
    ),

    yearly_survival as materialized (select * from sql_of('yearly_survival')),

    yearly_walk as (select * from sql_of('yearly_walk')),

    path as materialized (
        select w.scenario_id, w.chain, w.age, w.mask, w.share from walk as w
        union all
        select y.scenario_id, y.chain, y.age, y.mask, y.share from yearly_walk as y
    ),

    projection as (select * from sql_of('projection'))

    select p.* from projection as p
    where
        case
            when
                (select count(*) from impossible_step) > 0
                then error('what_if: that pushes a probability outside 0 to 1')
            else true
        end;
