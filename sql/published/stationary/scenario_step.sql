-- [working, shared]
-- One row per scenario, chain, age group and living state: the scenario's matrix, as factors. A move that gains
-- conditions has the probability leave(from) * pull(to), or none if it gains one in `stopped`.
-- place: The row's number. Adding a mask gives the state with those conditions too, and adding 1024 the next year of age.
-- stopped: The conditions that nobody gains in this step, as a mask.
-- death: Probability of dying before the next age group.
-- stay: Probability of being alive in the same state.
-- leave: Row factor of the moves out of this state.
-- pull: Column factor of the moves into it, with those that the scenario diverts here.
-- miss: The share of the cohort by which this matrix misses the state in the next group's projection: 0 unless rates are extreme.
create table scenario_step as
select
    place, scenario_id, chain, sex, age, mask, stopped,
    1 - early as death,
    early * stay as stay,
    early * leave as leave,
    pull,
    miss
from step_factor
order by place;
