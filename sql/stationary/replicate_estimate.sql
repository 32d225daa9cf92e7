-- One row per figure of a batch of replicates. Each replicate's chains are numbered on from the last one's.
select k.key, e.chain // $chains as replicate, e.value
from estimate as e
inner join estimate_key as k
    on e.kind = k.kind
        and e.scenario_id = k.scenario_id
        and e.chain % $chains = k.chain
        and e.age = k.age
        and e.item = k.item;
