-- One row per scenario, chain and service: use by one member of the starting cohort over the surveyed ages.
create temp table service_total as
select
    p.scenario_id, p.chain, u.service_id,
    sum(p.share * u.yearly_use * w.years) as amount,
    sum(p.share * u.yearly_use * w.discounted_years) as discounted_amount
from path as p
inner join service_use as u using (chain, age, mask)
inner join year_weight as w using (chain, age)
group by p.scenario_id, p.chain, u.service_id;
