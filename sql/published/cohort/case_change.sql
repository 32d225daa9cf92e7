-- [result, shared]
-- One row per year and condition: why the baseline's cases differ from the first year's. Cases are people, times their
-- shares by sex and age, times prevalence at each. Each part is its mean effect over every order in which the three
-- could change, so the parts add up to the whole.
-- change: Cases less those of the first year.
-- population_size: The part due to the number of people.
-- ageing: The part due to their mix of ages and sexes.
-- prevalence: The part due to prevalence at a given age.
create view case_change as
with people as (
    select year, sex, age, sum(persons) as persons from forecast_population
    where scenario = 'baseline'
    group by year, sex, age
),

cells as (
    select
        year, sex, age, f.condition, f.prevalence,
        sum(p.persons) over (partition by year, f.condition) as size,
        p.persons / size as mix
    from forecast as f
    inner join people as p using (year, sex, age)
    where f.scenario = 'baseline'
),

-- Prevalence overall, with the mix and the prevalence by age each as they were (0) or as they are (1).
crossed as (
    select
        later.year, condition,
        max(opening.size) as size_0,
        max(later.size) as size_1,
        sum(opening.mix * opening.prevalence) as p_00,
        sum(later.mix * opening.prevalence) as p_10,
        sum(opening.mix * later.prevalence) as p_01,
        sum(later.mix * later.prevalence) as p_11
    from cells as later
    inner join cells as opening using (sex, age, condition)
    where opening.year = (select min(s.start) from cohort_setting as s)
    group by later.year, condition
)

select
    year, condition,
    size_1 * p_11 - size_0 * p_00 as change,
    (size_1 - size_0) * ((p_00 + p_11) / 3 + (p_10 + p_01) / 6) as population_size,
    (p_10 - p_00) * (size_0 / 3 + size_1 / 6) + (p_11 - p_01) * (size_0 / 6 + size_1 / 3) as ageing,
    (p_01 - p_00) * (size_0 / 3 + size_1 / 6) + (p_11 - p_10) * (size_0 / 6 + size_1 / 3) as prevalence
from crossed;
