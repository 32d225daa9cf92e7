-- The share of everybody who are in any subgroup, as a mean over the sexes and the single years of age to $last_age.
select sum(share) / count(distinct (sex, age)) as share from subgroup_share
where age <= $last_age;
