-- Everybody's fitted matrices as factors, with a list over states for each sex and age.
select
    c.sex, age, a.span,
    list(f.prevalence order by f.mask) as prevalence,
    list(f.death order by f.mask) as death,
    list(f.hazard order by f.mask) filter (f.hazard is not null) as hazard,
    list(f.onset_pull order by f.mask) as "onsetPull"
from fit as f
inner join chain_age as a using (chain, age)
inner join chain as c using (chain)
where c.subgroup = 'all'
group by chain, c.sex, age, a.span
order by chain, age;
