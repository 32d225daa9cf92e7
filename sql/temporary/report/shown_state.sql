-- One row per state of the stationary model: its short name if it is among the $most commonest, else `Other`.
with ranked as (
    select st.state, st.code, st.position, row_number() over (order by sum(f.prevalence) desc, st.position asc) as rank
    from state as st
    inner join fit as f using (mask)
    group by st.state, st.code, st.position
)

select
    state,
    case when state = 'healthy' then 'Healthy' when rank <= $most then code else 'Other' end as code,
    case when state = 'healthy' or rank <= $most then position else 1e6 end as position
from ranked
union all
select 'dead' as state, 'Dead' as code, 2e6 as position;
