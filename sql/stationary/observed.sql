-- One row per chain, surveyed age group and living state: its weighted share of the group. Left out of shared copies.
-- respondents: People in the cell; null if the sample size is unknown.
-- prevalence: Weighted share of the group, from 0 to 1.
-- group_weight: Sum of the group's weights.
create view observed as
select
    chain, age, mask, respondents,
    weight / nullif(sum(weight) over age_group, 0) as prevalence,
    sum(weight) over age_group as group_weight
from cell
window age_group as (partition by chain, age);
