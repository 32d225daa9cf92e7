-- Everybody's use of each service, with a list over states for each sex and age.
select c.sex, u.age, list(u.yearly_use order by u.mask) as yearly_use
from service_use as u
inner join chain as c using (chain)
where c.subgroup = 'all'
group by c.sex, u.age, u.service_id
order by u.service_id;
