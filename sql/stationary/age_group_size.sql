-- One row per chain and surveyed age group: how many people, and how many of its cells are empty or hold under five.
select
    chain,
    age,
    sum(respondents) as respondents,
    sum(weight) as weight,
    count(*) filter (weight = 0) as empty_cells,
    count(*) filter (respondents between 1 and 4) as small_cells
from cell
group by chain, age
order by chain, age;
