-- [working, shared]
-- One row per chain, age group to 110 and living state: the fitted matrix, as the factors that the RAS kernel gives.
-- A survivor of state i moves to a state j that contains it with probability pull(j) / reach(i). Unless mortality is
-- "ras", the fit is by year, and that is the plainest matrix with its margins; the last three columns follow it closely.
-- Where people recover there are no such factors: they are 0, and `two_way_move` has the moves.
-- Worked out in stationary/model.py from `cell` and `life_table`.
-- prevalence: Share of the living in the state, in the one generation that lives its life at these rates.
-- death: Probability of dying before the next age group.
-- pull: The column factor of RAS.
-- reach: The sum of `pull` over the states that contain this one. Where it is 0, survivors stay as they are.
-- hazard: The death rate in this state, summed over the years of the step. Null under "ras".
-- onset_pull: `pull` at the middle of the step, before the second half's deaths.
-- onset_reach: The sum of `onset_pull` over the states that contain this one.
-- today: Share of the living in the state, in the real population of the model's year.
-- surveyed: The same in the pooled survey, after any smoothing and repair; null past the modelled ages.
-- stay: Probability of being alive in the same state a step later.
-- leave: A move that gains conditions has the probability leave(from) * move_pull(to).
-- move_pull: See `leave`.
-- stopped: The conditions that no such move gains, as a mask.
create table fit (
    chain integer,
    age integer,
    mask integer,
    prevalence double,
    death double,
    pull double,
    reach double,
    hazard double,
    onset_pull double,
    onset_reach double,
    today double,
    surveyed double,
    stay double,
    leave double,
    move_pull double,
    stopped integer
);
