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

_TRACE = 1e-200  # of people, so that a state with nobody in it still has a row


def every_move(generation: Generation, factors: Factors, lives: Lives, timetable: Timetable) -> Floats:
    """The chance of being alive in each state a step later. Shape (chains, scenarios, age groups, 2**n, 2**n)."""
    chains, scenarios, years, states = lives.years.shape
    weights = lives.years + _TRACE
    moves = np.zeros((chains, scenarios, len(timetable.groups), states, states))
    # Going back from the last year, this holds the chances of each state 0, 1, ... `step` years ahead.
    ahead = np.zeros((timetable.step + 1, states, chains, scenarios, states))
    ahead[0] = np.eye(states)[:, None, None]
    for tick in reversed(range(1, years)):
        surviving, turns = tick_under(generation, factors, tick)
        ahead[1:] = surviving * turns.expected(surviving * ahead[:-1])
        a_step_on = np.moveaxis(ahead[-1], 0, -1)
        moves[:, :, timetable.group_of[tick - 1]] += weights[:, :, tick - 1, :, None] * a_step_on
    return moves / timetable.by_group(weights, axis=2)[..., None]
