-- Everybody's cohort at the exact first age, with a list over states for each sex.
select c.sex, list(o.share order by o.mask) as shares
from yearly_origin as o
inner join chain as c using (chain)
where c.subgroup = 'all'
group by c.sex
order by c.sex desc;
