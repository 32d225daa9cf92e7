-- One row per flow between living states that irreversible conditions allow.
-- from_mask: State before.
-- to_mask: State after, which contains it.
-- gained: The conditions that are new, as a mask.
create table admissible as
select earlier.mask as from_mask, later.mask as to_mask, later.mask - earlier.mask as gained
from (select mask from state where in_stationary) as earlier
inner join (select mask from state where in_stationary) as later on (earlier.mask & later.mask) = earlier.mask
order by from_mask, to_mask;
