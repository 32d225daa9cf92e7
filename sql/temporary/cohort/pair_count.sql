-- One row per point and pair of conditions: the weight with both. A condition paired with itself gives its cases.
create temp table pair_count as
with pairs as (
    select one.bit, other.bit as other_bit, one.mask | other.mask as mask
    from condition as one
    inner join condition as other on one.bit <= other.bit
),

contained as (
    select seen.mask, p.bit, p.other_bit
    from (select distinct mask from point_cell) as seen
    inner join pairs as p on (seen.mask & p.mask) = p.mask
)

select c.point, p.bit, p.other_bit, sum(c.weight) as weight
from point_cell as c
inner join contained as p using (mask)
group by c.point, p.bit, p.other_bit;
