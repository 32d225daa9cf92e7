"""The matrix for each step between age groups, where people recover.

Moves that go both ways have no factors, so each is worked out and stored. A row gives the people of an age group,
spread over its single years as they are, one step later.
"""

import numpy as np

from chronic_db.policy.factors import Factors
from chronic_db.states import Floats
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import Lives, tick_under
from chronic_db.stationary.timetable import Timetable

TRACE = 1e-200  # of people, so that a state with nobody in it still has a row


def every_move(generation: Generation, factors: Factors, lives: Lives, timetable: Timetable) -> Floats:
    """Give the chance that somebody of each age group and state is alive in each state a step later.

    The chances from each single year are worked out backwards from the last: the chance for k years ahead is one tick,
    followed by the next year's chance for k - 1 years ahead. A group's are the mean of its years', weighted by the
    people in `lives`. The shape is (chains, scenarios, age groups, from state, to state).
    """
    chains, scenarios, years, states = lives.years.shape
    # The trace of people gives a row to a state that has nobody in it.
    weights = lives.years + TRACE
    moves = np.zeros((chains, scenarios, len(timetable.groups), states, states))
    # The axes are (0 to `step` years ahead, to state, chains, scenarios, from state).
    ahead = np.zeros((timetable.step + 1, states, chains, scenarios, states))
    ahead[0] = np.eye(states)[:, None, None]
    for tick in reversed(range(1, years)):
        # These are each state's chance of surviving half of the tick, and the chances of recovery and onset at its
        # middle.
        surviving, turns = tick_under(generation, factors, tick)
        ahead[1:] = surviving * turns.expected(surviving * ahead[:-1])
        a_step_on = np.moveaxis(ahead[-1], 0, -1)
        year = tick - 1  # the one that this tick starts from
        moves[:, :, timetable.group_of[year]] += weights[:, :, year, :, None] * a_step_on
    return moves / timetable.by_group(weights, axis=2)[..., None]
