-- [result, shared]
-- One row per scenario, subgroup, sex and service.
-- amount: Uses by one member of the starting cohort, over all the years lived at the surveyed ages.
-- index_value: `amount` with the baseline as 100.
-- lifetime_amount: Uses over the whole of life, with older respondents' use past the surveyed ages.
-- lifetime_low: Lower 95% limit of `lifetime_amount`.
-- lifetime_high: Upper 95% limit of `lifetime_amount`.
create table utilization as
select
    e.scenario, e.subgroup, e.sex, v.service, e.value as amount, e.low, e.high,
    100 * (e.value / nullif(e.value - e.change, 0)) as index_value,
    l.value as lifetime_amount, l.low as lifetime_low, l.high as lifetime_high
from scenario_effect as e
inner join service as v on e.measure = 'use_of_' || v.service
inner join scenario_effect as l
    on e.scenario = l.scenario and e.subgroup = l.subgroup and e.sex = l.sex
        and l.measure = 'lifetime_use_of_' || v.service
order by e.rowid;
