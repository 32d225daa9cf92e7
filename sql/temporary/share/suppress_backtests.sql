-- Hide a condition's observed prevalence in the last wave, for a sex, if any group has few people with it or without.
create temp table thin as
with counted as (
    select t.sex, c.condition, (t.age - s.first_age) // 5 as age_group, (t.mask & c.mask) > 0 as has, t.age, t.people
    from tally as t
    inner join wave as w using (wave_id)
    inner join cohort_setting as s on t.sex = s.sex and t.age between s.first_age and s.last_age
    cross join condition as c
    where t.reason is null and w.year = (select max(latest.year) from wave as latest)
),

-- The backtest's youngest group may be only the older part of one, so every such part counts.
parts as (
    select
        sex,
        condition,
        sum(people) over (partition by sex, condition, age_group, has order by age desc) as people,
        age,
        age_group
    from counted
)

select distinct sex, condition from parts
where people < $threshold;

update backtest set observed = null
where (sex, condition) in (select (thin.sex, thin.condition) from thin);

update holdout set observed = null
where (sex, condition) in (select (thin.sex, thin.condition) from thin);
