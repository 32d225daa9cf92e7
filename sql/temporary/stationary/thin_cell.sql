-- One row per subgroup, sex and age group that has empty cells, or cells of 1 to 4 people.
select
    c.subgroup, c.sex, x.age,
    sum(x.respondents)::bigint as respondents,
    count(*) as cells,
    count(*) filter (x.respondents between 1 and 4) as thin,
    count(*) filter (x.weight = 0) as "empty"
from cell as x
inner join chain as c using (chain)
group by chain, c.subgroup, c.sex, x.age
having thin + "empty" > 0
order by chain, x.age;
