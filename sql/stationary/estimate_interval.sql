-- One row per figure with an interval, under its own name.
create temp view estimate_interval as
select k.kind, k.scenario_id, k.chain, k.age, k.item, l.low, l.high
from estimate_key as k
inner join estimate_limit as l using (key);
