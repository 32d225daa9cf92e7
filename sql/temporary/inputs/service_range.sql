-- One row per service: its values among those kept, and any that stand far above the rest and look like codes.
with listed as (
    select unnest(services) as used, generate_subscripts(services, 1) - 1 as service_id
    from survey_record
    where reason is null
),

counted as (
    select service_id, used, count(*) as n, regexp_full_match(used::varchar, '(77+|88+|9+[6-9])[.]0') as is_code
    from listed
    group by service_id, used
),

marked as (
    select *, is_code and used > 2 * max(used) filter (not is_code) over (partition by service_id) as is_odd
    from counted
)

select
    s.service,
    coalesce(sum(m.n) filter (m.used is null), 0)::bigint as "unknown",
    min(m.used) as lowest,
    sum(m.n * m.used) / sum(m.n) filter (m.used is not null) as unweighted_mean,
    max(m.used) as highest,
    list(m.used order by m.used) filter (m.is_odd) as odd_values,
    sum(m.n) filter (m.is_odd)::bigint as odd_rows
from marked as m
inner join service as s using (service_id)
group by service_id, s.service
order by service_id;
