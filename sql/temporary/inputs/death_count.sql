-- One row per sex, age, year and condition. A population stands beside every cause, so it is not summed over causes.
with by_cause as (
    select
        sex, age, year, cause,
        sum(deaths) as deaths,
        min(deaths) as fewest,
        count(*) - count(deaths) as unknown,
        sum(population) as population
    from death_record
    group by sex, age, year, cause
)

select
    c.sex, c.age, c.year, o.bit,
    coalesce(o.in_total, false) as in_total,
    coalesce(sum(c.deaths), 0) as deaths,
    min(c.fewest) as fewest,
    sum(c.unknown) as unknown,
    max(max(c.population)) over (partition by c.sex, c.age, c.year) as population
from by_cause as c
left join cause_owner as o using (cause)
group by c.sex, c.age, c.year, o.bit, o.in_total
order by c.sex, c.age, c.year, o.bit, o.in_total;
