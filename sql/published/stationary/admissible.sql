-- [working, shared]
-- One row per flow between living states that the conditions allow: nobody loses one that people do not recover from.
-- from_mask: State before.
-- to_mask: State after.
-- gained: The conditions that are new, as a mask.
create table admissible as
with living as (
    select mask from state
    where in_stationary
),

lasting as (
    select coalesce(sum(mask), 0)::integer as conditions from condition
    where not recovers
)

select earlier.mask as from_mask, later.mask as to_mask, later.mask & ~earlier.mask as gained
from living as earlier
cross join lasting
inner join living as later on (earlier.mask & ~later.mask & lasting.conditions) = 0
order by from_mask, to_mask;
