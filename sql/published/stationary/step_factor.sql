-- [working, shared, provisional]
-- One row per scenario, chain, age group and living state: the scenario's step. First some die; then a move that gains
-- conditions has the probability leave(from) * pull(to), or none if it gains one in `stopped`.
-- place: As in `scenario_step`.
-- stopped: The conditions that nobody gains in this step, as a mask.
-- early: Probability of surviving the step, for somebody who starts it in this state.
-- stay: Probability that a survivor gains nothing.
-- leave: Row factor of the survivors' moves out of this state.
-- pull: Column factor of the moves into it.
-- late: Always 1, since `early` has all of the step's deaths.
-- miss: The share of the cohort by which this matrix misses the state in the next group's projection: 0 unless rates are extreme.
create table step_factor as
with matched as (
    select
        ((m.scenario_id * $CHAIN_SLOTS::bigint + m.chain) * $AGE_SLOTS + m.age) * $STATE_SLOTS + m.mask as place,
        m.scenario_id, m.chain, c.sex, m.age, m.mask, m.stopped,
        1 - m.death as early,
        case when m.death < 1 then m.stay / (1 - m.death) else 1 end as stay,
        case when m.death < 1 then m.leave / (1 - m.death) else 0 end as leave,
        m.pull,
        m.miss
    from matched_step as m
    inner join chain as c on m.chain = c.chain
),

either as (
    select *, 0 as miss from published_step
    union all
    select * from matched
)

select * exclude (miss), 1::double as late, miss from either;
