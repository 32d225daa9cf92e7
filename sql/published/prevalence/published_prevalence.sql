-- [result, shared]
-- One row per source, condition, subgroup, sex, year and band of ages in the study's tables of prevalence, as understood.
-- source: The table's files, or the study's name for its `source`.
-- sex: `male` or `female`; or `both`, if the table does not tell them apart.
-- year: When it is for, as a calendar year with a fraction; null if nothing says.
-- age: First age of the band, in years.
-- last_age: Its last age; 110 if it is open.
-- prevalence: The table's figure, as a share from 0 to 1.
-- low: The table's own lower limit; null if it has none.
-- high: The table's own upper limit.
-- people: The size of a simple random sample that would be as exact; null if nothing tells.
-- fitted: What the model's curve has for the same people, at this source's own level.
create table published_prevalence as
select
    r.source, r.condition, r.subgroup, r.sex, r.year, r.age, r.last_age, r.prevalence, r.low,
    r.high, r.people, f.fitted
from table_row as r
inner join table_fit as f using (row_id)
order by row_id;
