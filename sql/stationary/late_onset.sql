-- The baseline risk that owes most to onset past the surveyed ages.
select condition, sex, 1 - surveyed_risk / risk as late
from lifetime_risk
where scenario = 'baseline' and subgroup = 'all' and risk > surveyed_risk
order by late desc, condition asc, sex asc
limit 1;
