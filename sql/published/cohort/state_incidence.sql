-- [result, private]
-- The incidence per person-year of each condition that a state lacks, by sex, age and year: state_incidence('cancer').
create macro state_incidence(for_state) as table
    with asked as (
        select coalesce(max(st.mask), error('state_incidence: no such living state. See the relation `state`')) as mask
        from state as st
        where st.state = for_state
    ),

    observed as (
        select p.sex, p.cohort, p.year, p.condition, sum(p.cases) / sum(p.at_risk) as rate
        from pair_incidence as p
        inner join condition as own on p.condition = own.condition
        inner join condition as other on p.other = other.condition
        inner join asked on (asked.mask & own.mask) = 0 and p.has_other = ((asked.mask & other.mask) > 0)
        group by p.sex, p.cohort, p.year, p.condition
    ),

    coefficient as (
        select sex, o.condition, s.term, sum(s.weight * o.rate) as value
        from observed as o
        inner join regression_solver as s using (sex, cohort, year)
        group by sex, o.condition, s.term
    ),

    regressed as (
        select sex, t.age, t.year, condition, least(greatest(sum(t.value * c.value), 0), $MOST_INCIDENCE) as rate
        from coefficient as c
        inner join regression_term as t using (sex, term)
        group by sex, t.age, t.year, condition
    ),

    of_state as (
        select
            e.sex, e.age, e.condition,
            product(case when (asked.mask & other.mask) > 0 then e.with_other else e.without_other end) as effect
        from pair_effect as e
        inner join condition as other on e.other = other.condition
        cross join asked
        group by e.sex, e.age, e.condition
    )

    select sex, age, year, condition, r.rate * c.factor + c.added * coalesce(s.effect, 1) as rate
    from regressed as r
    inner join calibration as c using (sex, age, year, condition)
    left join of_state as s using (sex, age, condition);
