-- [working, private]
-- One row per chain, surveyed age group and living state: its weighted share of the group.
-- respondents: People in the cell; null if the sample size is unknown.
-- prevalence: Weighted share of the group, from 0 to 1.
-- group_weight: Sum of the group's weights.
create view observed as
select
    chain, age, mask, respondents,
    weight / nullif(sum(weight) over same_age, 0) as prevalence,
    sum(weight) over same_age as group_weight
from cell
window same_age as (partition by chain, age);
