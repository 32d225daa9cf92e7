-- [result, shared]
-- One row per model: the expected value of perfect information, at the study's threshold. It is the most that it could
-- be worth to remove all the doubt that the intervals hold before choosing. There are no rows without replicates and a
-- threshold.
-- model: `stationary`, `cohort` or `cohort_lifetime`.
-- value: The mean of the highest net benefit, less the highest mean net benefit. The stationary model's is for one person.
create table perfect_information as
select a.model, min(a.expected_loss) as value, study.currency, study.price_year
from acceptability as a
inner join study on a.threshold = study.threshold
group by a.model, study.currency, study.price_year
order by a.model desc;
