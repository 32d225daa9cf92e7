-- Everybody's baseline cohort, at the middle of each age group, in bands: 0, 1 or 2 conditions, or dead.
-- If $apart, each single condition is a band.
select
    p.sex,
    case
        when st.mask is null or ($apart and st.n_conditions = 1) then st.state
        else least(st.n_conditions, 2)::varchar
    end as band,
    p.age + (select s.step / 2 from stationary_setting as s) as x,
    100 * sum(p.share) as y
from projection as p
inner join state as st using (state)
where p.scenario = 'baseline' and p.subgroup = 'all' and p.age <= 105
group by p.sex, band, p.age
order by p.sex desc, min(st.position) asc, p.age asc;
