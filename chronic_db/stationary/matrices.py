"""The yearly lives, told as one matrix for each step between age groups.

A row gives the people of an age group, spread over its single years as they are, one step later. Their deaths are
exact. Their moves are held as factors, since there can be 59,049 in each matrix:

    P(i to j) = leave(i) * pull(j),   for a state j with every condition that i has, and more

RAS finds those factors from the people who leave each state and who come to each. So a matrix carries each group of its
scenario's projection to the next exactly. Where rates are so extreme that no factors can, it states its miss.
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.policy.factors import Factors
from chronic_db.states import Flags, Floats, Ints, condition_count, halves, ratio, state_sums
from chronic_db.stationary.both_ways import every_move
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import Lives, tick_under
from chronic_db.stationary.timetable import Timetable

_SWEEPS = 40  # of RAS at a time. The little that they leave unmet goes to those who stay.
_MOST_ROUNDS = 10
_ROUNDING = 1e-13  # of a state's people
_LARGEST_FACTOR = 1e100
_TRACE = 1e-200  # of people, so that a state with nobody in it still has a row


@dataclass(frozen=True)
class Matrices:
    """Shapes (chains, scenarios, age groups, 2**n)."""

    death: Floats
    stay: Floats
    leave: Floats
    pull: Floats
    miss: Floats  # the person-years by which the matrix misses each state of the next group
    stopped: Ints  # (chains, scenarios, age groups): the conditions that nobody gets in the step, as a mask
    moves: Floats | None = None  # (..., 2**n): where people recover, every move. `leave` and `pull` are then 0.


def step_matrices(generation: Generation, factors: Factors, lives: Lives, timetable: Timetable) -> Matrices:
    if generation.recovering:
        moves = every_move(generation, factors, lives, timetable)
        death, none = np.maximum(1 - moves.sum(axis=-1), 0), np.zeros(moves.shape[:-1])
        stay = np.diagonal(moves, axis1=-2, axis2=-1)
        return Matrices(death, stay, none, none, none, np.zeros(moves.shape[:3], int), moves)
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
    onset = in_step @ ratio(lives.new_cases, lives.at_risk) / 2

    shape = people.shape
    flat = [part.reshape(-1, part.shape[-1]) for part in (people, later, surviving, staying, onset)]
    death, stay, leave, pull, miss = (part.reshape(shape) for part in _as_factors(*flat))
    return Matrices(death, stay, leave, pull, miss, (onset == 0) @ (1 << np.arange(onset.shape[-1])))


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
        surviving, turns = tick_under(generation, factors, tick)
        alive[1:] = surviving * turns.expected(surviving * alive[:-1])
        unmoved[1:] = surviving**2 * (1 - turns.onset).prod(axis=-2) * unmoved[:-1]
        found[:, :, :, tick - 1] = ahead[:, step]
    return found


def _as_factors(people: Floats, later: Floats, surviving: Floats, staying: Floats, onset: Floats) -> Floats:
    """Death, stay, leave, pull and miss (5, matrices, 2**n). `onset` (matrices, n) is each one's rough chance."""
    gained, leaving, arriving = onset > 0, _excess(surviving, staying), _excess(later, people * staying)
    pull = np.exp(state_sums(0.0, np.log(np.where(gained, onset, 1))))  # at first, as if onsets were independent
    found, own = np.zeros((5, *people.shape)), np.arange(len(people))
    for _ in range(_MOST_ROUNDS):
        for _ in range(_SWEEPS):
            leave = _quotient(leaving[own], _sums_beyond(pull[own], gained[own], upward=True))
            pull[own] = _quotient(arriving[own], _sums_beyond(people[own] * leave, gained[own], upward=False))
        found[:, own] = _closed(people[own], later[own], surviving[own], gained[own], leave, pull[own])
        own = np.flatnonzero((found[-1] > _ROUNDING * later.sum(axis=1, keepdims=True)).any(axis=1))
        if not len(own):
            break
    return found


def _closed(people: Floats, later: Floats, surviving: Floats, gained: Flags, leave: Floats, pull: Floats) -> Floats:
    """From the factors that RAS has reached, the stays and pulls that meet the next group exactly.

    A state's pull depends only on the pulls of states with more conditions, so n passes settle them all. Each row is
    then made to add up to 1, whatever that does to the next group.
    """
    sources = _sums_beyond(people * leave, gained, upward=False)
    most_staying = np.where(people > later, ratio(later, people), 1)
    nobody_comes = (sources == 0) & (people > 0)
    for _ in range(condition_count(people) + 1):
        moving = leave * _sums_beyond(pull, gained, upward=True)
        stay = np.where(nobody_comes, most_staying, np.clip(surviving - moving, 0, most_staying))
        pull = _quotient(_excess(later, people * stay), sources)
    beyond = _sums_beyond(pull, gained, upward=True)
    leave = np.minimum(leave, _quotient(1 - stay, beyond))
    death = np.maximum(1 - stay - leave * beyond, 0)
    miss = np.abs(later - people * stay - pull * _sums_beyond(people * leave, gained, upward=False))
    return np.array([death, stay, leave, pull, miss])


def _excess(whole: Floats, part: Floats) -> Floats:
    """whole - part, and 0 where that is only rounding."""
    return np.where(whole - part > _ROUNDING * whole, whole - part, 0)


def _quotient(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, kept small enough for two to be multiplied. It is 0 where bottom is."""
    return ratio(np.minimum(top, _LARGEST_FACTOR * np.minimum(bottom, 1)), bottom)


def _sums_beyond(values: Floats, gained: Flags, upward: bool) -> Floats:
    """For each state, the sum over the others that it can move to, or else that can move to it."""
    with_own, beyond = values.copy(), np.zeros_like(values)
    here, there = (0, 1) if upward else (1, 0)
    for bit in range(condition_count(values)):
        further = halves(with_own, bit)[there] * gained[:, bit, None, None]
        halves(with_own, bit)[here][...] += further
        halves(beyond, bit)[here][...] += further
    return beyond
