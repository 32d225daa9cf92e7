-- One row per condition: the mean of predicted minus observed over the backtest's groups, and its standard error.
select
    condition,
    count(*) as "groups",
    avg(predicted - observed) as difference,
    stddev_samp(predicted - observed) / sqrt(count(*)) as error
from backtest
group by condition
having count(*) > 1
order by min(rowid);
