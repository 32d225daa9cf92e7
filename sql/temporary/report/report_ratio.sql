-- Hazard ratios near a few ages, from the stationary model if it has them.
with chosen as (
    select * from hazard_ratio
    where model = (select max(h.model) from hazard_ratio as h)
)

select r.*
from chosen as r
inner join condition as c using (condition)
where r.age in (
        select arg_min(a.age, abs(a.age - asked.age)) from chosen as a, (values (45), (60), (75), (90)) as asked (age)
        group by asked.age
    )
order by c.position, r.age;
