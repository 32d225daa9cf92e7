-- [result, shared]
-- One row for pairs and one for triples: how well the backtest has them.
-- combinations: How many there are.
-- ratio: Their predicted shares over their observed, both summed.
-- mean_error: Mean absolute difference between the shares.
-- correlation: Between predicted and observed; null with under three.
create table backtest_agreement as
select
    bit_count(mask)::integer as n_conditions,
    count(*) as combinations,
    sum(predicted) / nullif(sum(observed), 0) as ratio,
    avg(abs(predicted - observed)) as mean_error,
    case when count(*) > 2 and stddev_pop(observed) > 0 then corr(predicted, observed) end as correlation
from backtest_combination
group by n_conditions
order by n_conditions;
