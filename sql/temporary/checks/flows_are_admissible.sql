-- Nobody loses a lasting condition or returns from the dead, and no flow is negative.
with lasting as (
    select coalesce(sum(mask) filter (not recovers), 0)::integer as conditions from condition
)

select f.*
from flow as f
left join state as earlier on f.from_state = earlier.state
left join state as later on f.to_state = later.state
cross join lasting
where not coalesce(
        f.persons >= 0 and (f.to_state = 'dead' or (earlier.mask & ~later.mask & lasting.conditions) = 0), false
    );
