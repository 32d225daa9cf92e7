-- [result, shared]
-- One row per outside source, condition, sex and age group that lies within the modelled ages and years.
-- source: The source's name in the study.
-- sex: `male` or `female`; null for both together.
-- last_age: Last age of the group, in years.
-- estimated: Our incidence per person-year, with deaths among the never diagnosed counted as cases.
-- outside: The source's, per person-year.
-- ratio: `estimated` over `outside`.
create table incidence_check as
with ours as (
    select sex, age, year, condition, i.rate + f.undiagnosed_rate as rate, p.persons
    from cohort_incidence as i
    inner join case_fatality as f using (sex, age, year, condition)
    inner join population as p using (sex, age, year)
),

matched as (
    select
        o.source,
        o.condition,
        o.sex,
        o.age,
        o.last_age,
        o.cases,
        o.population,
        sum(u.rate * u.persons) / sum(u.persons) as rate
    from outside_record as o
    inner join ours as u
        on
            o.condition = u.condition and u.age between o.age and o.last_age
            and coalesce(o.sex, u.sex) = u.sex and coalesce(o.year, u.year) = u.year
    group by o.rowid, o.source, o.condition, o.sex, o.age, o.last_age, o.cases, o.population
    having count(distinct u.age) = o.last_age - o.age + 1
)

select
    source, condition, sex, age, last_age,
    sum(rate * population) / sum(population) as estimated,
    sum(cases) / sum(population) as outside,
    sum(rate * population) / nullif(sum(cases), 0) as ratio
from matched
group by source, condition, sex, age, last_age
order by source, condition, sex, age;
