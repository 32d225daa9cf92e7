-- One row per sex and service whose use nobody reports in some ten-year age groups.
with known as (
    select distinct sex, service_id, age // 10 * 10 as decade from unit_service
    where not beyond
),

surveyed as (
    select distinct sex, age // 10 * 10 as decade from tally
    where reason is null
)

select
    sex,
    s.service,
    list(decade order by decade) filter (known.service_id is null) as decades,
    count(known.service_id) = 0 as wholly
from surveyed
cross join service as s
left join known using (sex, service_id, decade)
group by sex, s.service
having count(known.service_id) < count(*)
order by s.service, sex;
