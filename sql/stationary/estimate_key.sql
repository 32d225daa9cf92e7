-- One row per figure of the survey itself, numbered from 0 so that replicates can be lined up with it.
create temp table estimate_key as
select *, (row_number() over (order by kind, scenario_id, chain, age, item) - 1)::integer as key from estimate
order by key;
