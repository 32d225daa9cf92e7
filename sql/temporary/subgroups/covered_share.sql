-- The share of everybody who are in any subgroup, as a mean over the sexes and the single years of age to $last_age.
with by_age as (
    select sex, age, sum(share) as share from subgroup_share
    where age <= $last_age
    group by sex, age
)

select avg(share) as share from by_age;
