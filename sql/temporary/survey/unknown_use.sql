-- One row per sex and service whose use nobody reports in some ten-year age groups.
with listed as (
    select female, age, unnest(services) as yearly_use, generate_subscripts(services, 1) - 1 as service_id
    from survey_record
    semi join whole_wave using (wave_id)
    where reason is null
),

known as (
    select distinct case when female then 'female' else 'male' end as sex, service_id, age // 10 * 10 as decade
    from listed
    where yearly_use is not null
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
