-- [result, shared]
-- One row per scenario and year of the forecast: what it adds to that year's spending, undiscounted. It has rows if a
-- forecast appraises its scenarios.
-- programme_cost: The programme's own costs in the year, with any start cost in its first.
-- care_cost_change: Change in the cost of conditions, of services and of other care; below 0 for a saving.
-- total: The two together.
-- low: Lower 95% limit of `total`; null without replicates.
-- high: Upper 95% limit of `total`; null without replicates.
create table budget as
select b.*, study.currency, study.price_year
from budgeted as b
cross join study
order by b.rowid;
