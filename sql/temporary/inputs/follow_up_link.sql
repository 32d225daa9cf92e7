-- One row: how well the follow-up records link to respondents.
with usable as (
    select id, died, years from follow_up_record
    where included and id is not null and died is not null and years is not null
),

kept as (
    select join_key(id) as id from survey_record
    where reason is null or beyond
),

linked as (
    select id, usable.died, usable.years from kept inner join usable using (id)
)

select
    (
        select
            min(
                id) from (
            select id from usable
            group by id
            having count(*) > 1
        ) as twice
    ) as repeated_record,
    (
        select
            min(
                id) from (
            select id from linked
            group by id
            having count(*) > 1
        ) as twice
    ) as repeated_respondent,
    (
        select max(years) from linked
        where years not between 0 and 120
    ) as odd_years,
    (select count(*) from linked) as linked,
    (select avg(died::integer) from linked) as dead,
    (
        select count(*) from follow_up_record
        where included and (died is null) != (years is null) and id in (select kept.id from kept)
    ) as partial,
    (select count(*) from kept) as respondents;
