-- One row per condition that has ten or more deaths a year on average, but none in some years.
with by_year as (
    select o.bit, d.year, sum(d.deaths) as deaths
    from death_record as d
    inner join cause_owner as o using (cause)
    where o.bit is not null and d.deaths > 0
    group by o.bit, d.year
),

common as (
    select bit from by_year
    group by bit
    having avg(deaths) >= 10
),

years as (
    select distinct year from death_record
    where year is not null
)

select bit, list(year order by year) as years
from common
cross join years
left join by_year using (bit, year)
where by_year.deaths is null
group by bit
order by bit;
