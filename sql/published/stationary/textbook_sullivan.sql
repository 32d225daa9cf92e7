-- [result, private]
-- One row per subgroup, sex and age group: healthy years by Sullivan's method, as Jagger and others' guide has it (Health
-- Expectancy Calculation by the Sullivan Method, 2007, example 4). Nothing is smoothed, and the waves are pooled.
-- Respondents past the modelled ages are one open group; if there are none, the last modelled group is open.
-- respondents: People in the group; null if the sample size is unknown.
-- healthy: Their weighted share with none of the conditions, from 0 to 1.
-- years: Life expectancy at the group's first age, in years.
-- healthy_years: The sum, over this group and the older ones, of the life table's years times `healthy`, for each survivor.
-- se: Standard error of `healthy_years`, as for a simple random sample. It leaves out the survey's design, and deaths.
create table textbook_sullivan as
with older as (
    select
        c.chain,
        s.last_age + 1 as age,
        sum(coalesce(r.respondents, 1)) as respondents,
        coalesce(sum(r.weight) filter (r.mask % s.states = 0), 0) / sum(r.weight) as healthy
    from survey_record as r
    inner join stationary_setting as s on r.age > s.last_age and (r.beyond or r.reason is null)
    semi join reported_span as a
        on r.wave_id = a.wave_id and r.age = a.age and coalesce(r.last_age, r.age) = a.reported_last
    semi join whole_wave as w on r.wave_id = w.wave_id
    inner join chain as c on (c.sex = 'female') = r.female and c.subgroup in ('all', r.subgroup)
    group by c.chain, s.last_age
),

known as (select bool_and(sized) as sized from wave_size),

grouped as (
    select chain, age, sum(respondents) as respondents, sum(prevalence) filter (mask = 0) as healthy from observed
    group by chain, age
    union all
    select o.chain, o.age, case when known.sized then o.respondents end as respondents, o.healthy
    from older as o
    cross join known
),

bounded as (
    select *, lead(age) over (partition by chain order by age) as next_age from grouped
),

-- As in the guide, those who die in a closed group live half of it.
with_years as (
    select
        g.chain, g.age, g.respondents, g.healthy,
        l.lx as survivors,
        coalesce((g.next_age - g.age) * (l.lx + later.lx) / 2, l.lx * l.ex) as lived
    from bounded as g
    inner join chain as c on g.chain = c.chain
    inner join life_table as l on c.life_subgroup = l.subgroup and c.sex = l.sex and g.age = l.age
    left join life_table as later on c.life_subgroup = later.subgroup and c.sex = later.sex and g.next_age = later.age
),

onward as (
    select
        chain, age, respondents, healthy,
        sum(lived) over from_here / survivors as years,
        sum(lived * healthy) over from_here / survivors as healthy_years,
        sqrt(sum(lived ^ 2 * healthy * (1 - healthy) / respondents) over from_here) / survivors as se,
        bool_and(healthy is not null) over from_here as is_whole
    from with_years
    window from_here as (partition by chain order by age desc)
)

select
    c.subgroup, c.sex, o.age, o.respondents::bigint as respondents, o.healthy, o.years,
    case when o.is_whole then o.healthy_years end as healthy_years,
    case when o.is_whole then o.se end as se
from onward as o
inner join chain as c on o.chain = c.chain
order by o.chain, o.age;
