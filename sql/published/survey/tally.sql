-- [working, private]
-- One row per wave, reason for leaving out, subgroup, sex, reported age and state.
-- reason: Why these rows are left out; null if they are kept.
-- subgroup: Their subgroup, if they have one.
-- age: Age as reported, or the first age of its band, in years.
-- last_age: Last age of the band, in years.
-- records: Rows of the survey files.
-- people: Respondents; null for cells of unknown size.
-- weight: Sum of their weights.
-- weight_squared: Sum of their squared weights; null for cells of unknown size.
create table tally as
with counted as (
    select
        wave_id, reason, subgroup, female, age, last_age, mask,
        sum(records)::bigint as records,
        sum(respondents) as respondents,
        sum(weight) as weight,
        sum(row_weight_squared) as row_weight_squared,
        sum(cell_weight_squared) as cell_weight_squared
    from design_tally
    group by wave_id, reason, subgroup, female, age, last_age, mask
)

select
    wave_id,
    c.reason,
    c.subgroup,
    case when c.female then 'female' when not c.female then 'male' end as sex,
    c.age::integer as age,
    coalesce(c.last_age, c.age)::integer as last_age,
    c.mask,
    c.records,
    case when w.aggregated then c.respondents::bigint else c.records end as people,
    c.weight,
    case when w.aggregated then c.cell_weight_squared else c.row_weight_squared end as weight_squared
from counted as c
inner join wave as w using (wave_id)
order by wave_id, c.reason, c.subgroup, sex, age, last_age, c.mask;
