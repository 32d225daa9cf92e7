-- [working, shared]
-- One row per scenario, chain and living state: the cohort at the first age.
-- share: Share of the cohort.
create view origin as
select
    x.scenario_id, f.chain, f.age, f.mask,
    case when s.start = 'healthy' then (f.mask = 0)::double else f.prevalence end as share
from fit as f
inner join stationary_setting as s on f.age = s.first_age
inner join scenario as x on x.in_stationary;
