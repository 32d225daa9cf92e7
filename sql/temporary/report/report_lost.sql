-- Years lost for everybody: by each condition, and by the three pairs that are commonest in a lifetime.
with pairs as (
    select st.state
    from state as st
    inner join fit as f on (f.mask & st.mask) = st.mask and f.surveyed is not null
    where st.n_conditions = 2
    group by st.state
    order by sum(f.prevalence) desc, st.state asc
    limit 3
)

select y.state, st.label, y.sex, y.age as x, y.years as y, y.low, y.high
from years_lost as y
inner join state as st on y.state = st.state
where y.subgroup = 'all' and (y.n_conditions = 1 or y.state in (select pairs.state from pairs))
order by st.position asc, y.sex desc, y.age asc;
