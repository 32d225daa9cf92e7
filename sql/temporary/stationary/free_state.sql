-- One row per living state of the stationary model and condition that it lacks.
create temp view free_state as
select st.mask, c.bit
from state as st
inner join condition as c on (st.mask & c.mask) = 0 and c.in_stationary and st.in_stationary;
