-- [result, shared]
-- One row per measure that `scenario_effect` or `forecast_total` can hold for this study's conditions and services.
-- measure: Its name in those relations.
-- unit: `years`, `share`, `rate` (per person-year), `people`, `events`, `episodes`, `uses` or `currency`.
-- range: Where its values lie: `share` is from 0 to 1, and `amount` from 0 up. Limits are kept within it.
-- condition: The condition that it is about, if it is about one.
-- service: The service that it is about, if it is about one.
create table measure as
with overall as (
    select listed.* from (
        values
        (0, 'years', 'Years of life', 'years'),
        (1, 'healthy_years', 'Healthy years', 'years'),
        (2, 'years_with_several', 'Years with two or more conditions', 'years'),
        (3, 'health_adjusted_years', 'Health-adjusted years', 'years'),
        (4, 'discounted_health_adjusted_years', 'Health-adjusted years, discounted', 'years'),
        (10, 'persons', 'People', 'people'),
        (11, 'healthy', 'People with none of the conditions', 'people'),
        (12, 'several', 'People with two or more conditions', 'people'),
        (27, 'deaths', 'Deaths in the year', 'events'),
        (40, 'condition_cost', 'Cost of conditions, discounted', 'currency'),
        (41, 'service_cost', 'Cost of services, discounted', 'currency'),
        (42, 'cost', 'Cost of conditions and services, discounted', 'currency'),
        (43, 'undiscounted_cost', 'Cost of conditions and services in the year', 'currency'),
        (44, 'lifetime_service_cost', 'Cost of services for life, discounted', 'currency'),
        (45, 'programme_cost', 'Cost of the programme, discounted', 'currency'),
        (46, 'total_cost', 'All costs, with the programme, discounted', 'currency'),
        (47, 'other_cost', 'Cost of other care, discounted', 'currency')
    ) as listed (rank, measure, label, unit)
),

-- Two conditions with one label are told apart by their names.
spoken as (
    select
        condition,
        position,
        recovers,
        c.words || if(count(*) over (partition by label) > 1, ' (' || condition || ')', '') as words
    from condition as c
),

of_condition as (
    select k.rank, k.prefix || c.condition as measure, k.words || c.words as label, k.unit, c.condition, c.position
    from spoken as c
    cross join (
        values
        (20, 'years_with_', 'Years with ', 'years'),
        (21, 'risk_of_', 'Risk of ', 'share'),
        (22, 'cases_of_', 'People with ', 'people'),
        (23, 'incidence_of_', 'Incidence of ', 'rate'),
        (24, 'episodes_of_', 'New episodes of ', 'episodes'),
        (25, 'episode_length_of_', 'Years in an episode of ', 'years'),
        (26, 'new_cases_of_', 'New cases of ', 'events')
    ) as k (rank, prefix, words, unit)
    where c.recovers or k.prefix not like 'episode%'
),

of_service as (
    select
        k.rank,
        k.prefix || s.service as measure,
        replace(upper(s.service[1]) || s.service[2:], '_', ' ') || k.words as label,
        'uses' as unit,
        s.service,
        s.service_id as position
    from service as s
    cross join (
        values
        (30, 'use_of_', ''),
        (31, 'lifetime_use_of_', ', for life')
    ) as k (rank, prefix, words)
),

together as (
    select * from overall
    union all by name
    select * from of_condition
    union all by name
    select * from of_service
)

select
    t.measure, t.label, t.unit,
    if(t.unit = 'share', 'share', 'amount') as range,
    t.condition, t.service,
    (row_number() over (order by t.rank, t.position) - 1)::integer as position
from together as t
order by t.rank, t.position;
