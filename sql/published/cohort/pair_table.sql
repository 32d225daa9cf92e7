-- [working, private]
-- One row per wave, sex, three-year birth cohort and pair of conditions: its 2 by 2 table, as observed and scaled to
-- the population.
-- cohort: First of its three years of birth.
-- other: The other condition.
-- neither: People with neither.
-- condition_only: People with `condition` and not `other`.
-- other_only: People with `other` and not `condition`.
-- with_both: People with both.
create table pair_table as
with placed as (
    select *, (floor((year - (age + last_age + 1) / 2) / 3) * 3)::integer as cohort from survey_point
),

people as (
    select wave_id, sex, cohort, sum(population) as persons from placed
    group by wave_id, sex, cohort
),

together as (
    select wave_id, sex, cohort, c.bit, c.other_bit, sum(p.population * c.weight / p.weight) as persons
    from pair_count as c
    inner join placed as p using (point)
    group by all
),

cells as (
    select
        p.wave_id, p.sex, p.cohort, one.condition, other.condition as other, p.persons,
        coalesce(sum(t.persons) filter (t.bit = one.bit and t.other_bit = one.bit), 0) as with_one,
        coalesce(sum(t.persons) filter (t.bit = other.bit and t.other_bit = other.bit), 0) as with_other,
        coalesce(sum(t.persons) filter (t.bit < t.other_bit), 0) as with_both
    from people as p
    cross join condition as one
    inner join condition as other on one.bit < other.bit
    left join together as t
        on
            p.wave_id = t.wave_id and p.sex = t.sex and p.cohort = t.cohort
            and t.bit in (one.bit, other.bit) and t.other_bit in (one.bit, other.bit)
    group by p.wave_id, p.sex, p.cohort, one.condition, other.condition, p.persons
)

select
    w.wave, c.sex, c.cohort, c.condition, c.other,
    greatest(c.persons - c.with_one - c.with_other + c.with_both, 0) as neither,
    greatest(c.with_one - c.with_both, 0) as condition_only,
    greatest(c.with_other - c.with_both, 0) as other_only,
    c.with_both
from cells as c
inner join wave as w using (wave_id)
order by wave_id, c.sex, c.cohort, c.condition, c.other;
