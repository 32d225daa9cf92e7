"""The yearly lives, told as one matrix for each step between age groups.

A row gives the people of an age group, spread over its single years as they are, one step later. Their deaths are
exact. Their moves are held as factors, since there can be 59,049 in each matrix:

    P(i to j) = leave(i) * pull(j),   for a state j with every condition that i has, and more

RAS finds those factors from the people who leave each state and who come to each. So a matrix carries each group of its
scenario's projection to the next exactly.
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.policy.factors import Factors
from chronic_db.states import Flags, Floats, Ints, condition_count, halves, ratio, state_sums
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import Lives, tick_under
from chronic_db.stationary.timetable import Timetable
from chronic_db.stationary.turns import expected_after_onset

_SWEEPS = 40  # of RAS at a time. The little that they leave unmet goes to those who stay.
_MOST_ROUNDS = 50
_ROUNDING = 1e-13
_TRACE = 1e-200  # of people, so that a state with nobody in it still has a row


@dataclass(frozen=True)
class Matrices:
    """Shapes (chains, scenarios, age groups, 2**n)."""

    death: Floats
    stay: Floats
    leave: Floats
    pull: Floats
    stopped: Ints  # (chains, scenarios, age groups): the conditions that nobody gets in the step, as a mask


def step_matrices(generation: Generation, factors: Factors, lives: Lives, timetable: Timetable) -> Matrices:
    people = timetable.by_group(lives.years, axis=2)
    later = np.concatenate([people[:, :, 1:], np.zeros_like(people[:, :, :1])], axis=2)
    weights = lives.years + _TRACE
    surviving, staying = (
        timetable.by_group(weights * chance, axis=2) / timetable.by_group(weights, axis=2)
        for chance in _a_step_on(generation, factors, timetable.step)
    )
    # A step takes in every tick from the group's first year to the next group's last.
    ticks = np.arange(len(timetable.ages)) - (timetable.groups - timetable.first_age)[:, None]
    in_step = (ticks > 0) & (ticks < 2 * timetable.step)
    onset = in_step @ np.nan_to_num(lives.hazards) / 2

    shape = people.shape
    flat = [part.reshape(-1, part.shape[-1]) for part in (people, later, surviving, staying, onset)]
    death, stay, leave, pull = (part.reshape(shape) for part in _as_factors(*flat))
    return Matrices(death, stay, leave, pull, (onset == 0) @ (1 << np.arange(onset.shape[-1])))


def _a_step_on(generation: Generation, factors: Factors, step: int) -> Floats:
    """The chances of being alive a step later, and of being in the same state.

    The shape is (2, chains, scenarios, years, 2**n). Going back from the last year, it keeps those chances for
    0, 1, ... `step` years ahead.
    """
    shape = (*factors.on_other_deaths.shape, generation.death.shape[-1])
    found, ahead = np.zeros((2, *shape)), np.zeros((2, step + 1, *shape[:2], shape[3]))
    ahead[:, 0] = 1
    alive, unmoved = ahead
    for tick in reversed(range(1, shape[2])):
        surviving, chances = tick_under(generation, factors, tick)
        alive[1:] = surviving * expected_after_onset(surviving * alive[:-1], chances, generation.order[tick])
        unmoved[1:] = surviving**2 * (1 - chances).prod(axis=-2) * unmoved[:-1]
        found[:, :, :, tick - 1] = ahead[:, step]
    return found


def _as_factors(people: Floats, later: Floats, surviving: Floats, staying: Floats, onset: Floats) -> Floats:
    """Death, stay, leave and pull (4, matrices, 2**n). `onset` (matrices, n) is each condition's hazard in the step."""
    gained = onset > 0
    leaving, arriving = np.maximum(surviving - staying, 0), np.maximum(later - people * staying, 0)
    found = np.zeros((4, *people.shape))
    found[3] = np.exp(state_sums(0.0, np.log(np.where(gained, onset, 1))))  # at first, as if onsets were independent
    unsettled = np.arange(len(people))
    for _ in range(_MOST_ROUNDS):
        given = (part[unsettled] for part in (people, later, surviving, leaving, arriving, gained, found[3]))
        found[:, unsettled] = _scale_and_close(*given)
        unsettled = np.flatnonzero((found[0] < -_ROUNDING).any(axis=1))
        if not len(unsettled):
            break
    return np.maximum(found, 0)


def _scale_and_close(
    people: Floats, later: Floats, surviving: Floats, leaving: Floats, arriving: Floats, gained: Flags, pull: Floats
) -> Floats:
    """Some sweeps of RAS, and then the stays and pulls that meet the next group exactly.

    A state's pull depends only on the pulls of states with more conditions, so n passes settle them all.
    """
    for _ in range(_SWEEPS):
        leave = ratio(leaving, _sums_beyond(pull, gained, upward=True))
        sources = _sums_beyond(people * leave, gained, upward=False)
        pull = ratio(arriving, sources)
    most_staying = np.where(people > 0, ratio(later, people), 1)
    for _ in range(condition_count(people) + 1):
        moving = leave * _sums_beyond(pull, gained, upward=True)
        stay = np.clip(surviving - moving, 0, most_staying)
        stay = np.where((sources == 0) & (people > 0), most_staying, stay)  # nobody can come to it
        pull = ratio(np.maximum(later - people * stay, 0), sources)
    moving = leave * _sums_beyond(pull, gained, upward=True)
    return np.array([1 - stay - moving, stay, leave, pull])


def _sums_beyond(values: Floats, gained: Flags, upward: bool) -> Floats:
    """For each state, the sum over the others that it can move to, or else that can move to it."""
    with_own, beyond = values.copy(), np.zeros_like(values)
    here, there = (0, 1) if upward else (1, 0)
    for bit in range(condition_count(values)):
        further = halves(with_own, bit)[there] * gained[:, bit, None, None]
        halves(with_own, bit)[here][...] += further
        halves(beyond, bit)[here][...] += further
    return beyond
