-- The share of the people at the last modelled age who would have to be in another subgroup, for their mix to be that of
-- the youngest once mortality has thinned it. It is the larger of the sexes'.
with thinned as (
    select
        c.subgroup, c.sex,
        old.share / sum(old.share) over (partition by c.sex) as today,
        young.share * later.person_years / earlier.person_years as survivors
    from subgroup_share as young
    inner join subgroup_share as old using (subgroup, sex)
    inner join chain as c using (subgroup, sex)
    inner join stationary_setting as s on young.age = s.first_age and old.age = s.last_age
    inner join life_table as earlier
        on c.life_subgroup = earlier.subgroup and c.sex = earlier.sex and young.age = earlier.age
    inner join life_table as later on c.life_subgroup = later.subgroup and c.sex = later.sex and old.age = later.age
),

apart as (
    select sex, abs(today - survivors / sum(survivors) over (partition by sex)) / 2 as share from thinned
),

by_sex as (
    select sum(share) as share from apart
    group by sex
)

select max(share) as share from by_sex;
