-- `appraised`, with the currency that its money is in.
create temp view priced_appraisal as
select a.* replace (nullif(a.dominance, '') as dominance), study.currency, study.price_year
from appraised as a
cross join study
order by a.rowid;
