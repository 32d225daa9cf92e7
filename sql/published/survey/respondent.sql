-- [working, private]
-- One row per person kept, or per cell of an aggregated wave.
-- id: The study's id for the person; null if it names none.
-- age: Age as reported, or the first age of its band, in years.
-- last_age: Last age of the band, in years; `age` itself for a single year.
-- weight: Survey weight, divided by the number of waves.
-- subgroup: The person's subgroup; `all` if there is none.
-- stratum: Sampling stratum.
-- cluster: Sampling cluster.
-- services: Yearly use of each service, in the order of `service`.
create view respondent as
select
    r.id,
    w.wave,
    case when r.female then 'female' else 'male' end as sex,
    r.age::integer as age,
    coalesce(r.last_age, r.age)::integer as last_age,
    r.weight,
    s.state,
    coalesce(r.subgroup, 'all') as subgroup,
    r.stratum,
    r.cluster,
    r.services
from survey_record as r
inner join wave as w using (wave_id)
inner join state as s using (mask)
where r.reason is null;
