-- One row per condition: the people kept who have it, and those of them with no age at onset or an impossible one.
select
    bit,
    sum(people)::bigint as cases,
    coalesce(sum(people) filter (given is null), 0)::bigint as lacking,
    coalesce(sum(people) filter (given is not null and onset_age is null), 0)::bigint as impossible
from dated_case
where is_own_weight and not beyond
group by bit
order by bit;
