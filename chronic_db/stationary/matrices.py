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
from chronic_db.stationary.both_ways import TRACE, every_move
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import Lives, tick_under
from chronic_db.stationary.timetable import Timetable

_SWEEPS = 40  # of RAS at a time. The little that they leave unmet goes to those who stay.
_MOST_ROUNDS = 10  # of that many sweeps
_ROUNDING = 1e-13  # of a state's people
_LARGEST_FACTOR = 1e100  # so that the product of two is still finite


@dataclass(frozen=True)
class Matrices:
    """The transition matrix of each step, held as factors. Shapes (chains, scenarios, age groups, 2**n)."""

    death: Floats  # the chance of dying within the step
    stay: Floats  # the chance of being alive in the same state a step later
    leave: Floats  # a move that gains conditions has the chance leave(from) * pull(to)
    pull: Floats
    miss: Floats  # the person-years by which the matrix misses each state of the next group
    stopped: Ints  # (chains, scenarios, age groups): the conditions that nobody gets in the step, as a mask
    moves: Floats | None = None  # (..., 2**n): where people recover, every move. `leave` and `pull` are then 0.


def step_matrices(generation: Generation, factors: Factors, lives: Lives, timetable: Timetable) -> Matrices:
    """Give the matrix that carries each age group of `lives` to the next, under each scenario's `factors`.

    Where nobody recovers, the chance of a move from state i to j is held as leave(i) * pull(j), since there can be too
    many moves to store. Otherwise every move is worked out.
    """
    if generation.recovering:
        return _with_recovery(every_move(generation, factors, lives, timetable))
    people = timetable.by_group(lives.years, axis=2)
    after_the_last_group = np.zeros_like(people[:, :, :1])
    later = np.concatenate([people[:, :, 1:], after_the_last_group], axis=2)

    # A group's chances are the means of its single years' chances, weighted by the people in each.
    # The trace of people gives chances to a state that has nobody in it.
    weights = lives.years + TRACE
    group_weights = timetable.by_group(weights, axis=2)
    surviving_by_year, staying_by_year = _a_step_on(generation, factors, timetable.step)
    surviving = timetable.by_group(weights * surviving_by_year, axis=2) / group_weights
    staying = timetable.by_group(weights * staying_by_year, axis=2) / group_weights

    onset = _rough_onset(lives, timetable)
    # `stopped` is the mask of the conditions that nobody gets in each step.
    masks = 1 << np.arange(onset.shape[-1])
    stopped = np.where(onset == 0, masks, 0).sum(axis=-1)

    one_row_a_matrix = [array.reshape(-1, array.shape[-1]) for array in (people, later, surviving, staying, onset)]
    death, stay, leave, pull, miss = _as_factors(*one_row_a_matrix).reshape(-1, *people.shape)
    return Matrices(death, stay, leave, pull, miss, stopped)


def _with_recovery(moves: Floats) -> Matrices:
    """Hold the chances of all `moves` (..., 2**n, 2**n) between living states as matrices that need no factors."""
    zeros = np.zeros(moves.shape[:-1])
    return Matrices(
        death=np.maximum(1 - moves.sum(axis=-1), 0),
        stay=np.diagonal(moves, axis1=-2, axis2=-1),
        leave=zeros,
        pull=zeros,
        miss=zeros,
        stopped=np.zeros(moves.shape[:3], int),
        moves=moves,
    )


def _rough_onset(lives: Lives, timetable: Timetable) -> Floats:
    """Give each condition's rough chance of onset in the step from each group. Shape (chains, scenarios, groups, n).

    Between them, a group's people pass through every tick from its first year to the next group's last. Each of them
    passes through about half of those ticks, so the chance is half the sum of the ticks' chances.
    """
    ticks_into_group = np.arange(len(timetable.ages)) - timetable.first_periods[:, None]
    in_step = (ticks_into_group > 0) & (ticks_into_group < 2 * timetable.step)
    chance_by_tick = ratio(lives.new_cases, lives.at_risk)
    return in_step @ chance_by_tick / 2


def _a_step_on(generation: Generation, factors: Factors, step: int) -> tuple[Floats, Floats]:
    """From each year of age and state, give the chances of being alive `step` years later, and alive in the same state.

    Both have the shape (chains, scenarios, years, 2**n), where a chain is one sex of one subgroup. They are 0 where
    the step would pass the oldest age. This is for a model in which nobody recovers, so only onset changes a state.

    Tick t leads from year of age t - 1 to year t. It is half a year's survival, then onset, and then the other half.
    The chances are worked out backwards: that for k years ahead is one tick, followed by the next year's for k - 1.
    """
    chains, scenarios, years = factors.on_other_deaths.shape
    states = generation.death.shape[-1]
    alive_a_step_on, unmoved_a_step_on = np.zeros((2, chains, scenarios, years, states))
    alive, unmoved = np.zeros((2, step + 1, chains, scenarios, states))  # for 0, 1, ... `step` years ahead
    alive[0] = unmoved[0] = 1
    for tick in reversed(range(1, years)):
        surviving, turns = tick_under(generation, factors, tick)
        no_onset = (1 - turns.onset).prod(axis=-2)  # of any condition
        alive[1:] = surviving * turns.expected(surviving * alive[:-1])
        unmoved[1:] = surviving**2 * no_onset * unmoved[:-1]
        alive_a_step_on[:, :, tick - 1] = alive[step]
        unmoved_a_step_on[:, :, tick - 1] = unmoved[step]
    return alive_a_step_on, unmoved_a_step_on


def _as_factors(people: Floats, later: Floats, surviving: Floats, staying: Floats, onset: Floats) -> Floats:
    """Find by RAS the factors of the moves that take the `people` of one age group to those of the `later` one.

    `surviving` is each state's chance of being alive a step later, and `staying` its chance of being alive and unmoved.
    Those four have the shape (matrices, 2**n). `onset` (matrices, n) is each condition's rough chance. RAS solves

        leave(i) * the sum of pull over the states that i can move to = surviving(i) - staying(i)
        pull(j) * the sum of people * leave over the states that can move to j = later(j) - people(j) * staying(j)

    The result (5, matrices, 2**n) stacks the death, stay, leave, pull and miss of `Matrices`.
    """
    gained = onset > 0
    leaving = _excess(surviving, staying)
    arriving = _excess(later, people * staying)
    log_onset = np.log(np.where(gained, onset, 1))
    pull = np.exp(state_sums(0.0, log_onset))  # at first, as if onsets were independent
    allowed_miss = _ROUNDING * later.sum(axis=1, keepdims=True)

    results = np.zeros((5, *people.shape))
    miss = results[-1]  # a view
    unmet = np.arange(len(people))  # the matrices that still miss the later group
    for _ in range(_MOST_ROUNDS):
        for _ in range(_SWEEPS):
            destinations = _sums_beyond(pull[unmet], gained[unmet], upward=True)
            leave = _quotient(leaving[unmet], destinations)
            sources = _sums_beyond(people[unmet] * leave, gained[unmet], upward=False)
            pull[unmet] = _quotient(arriving[unmet], sources)
        # What the sweeps leave unmet is settled through those who stay, and any miss that remains is measured.
        results[:, unmet] = _closed(people[unmet], later[unmet], surviving[unmet], gained[unmet], leave, pull[unmet])
        unmet = np.flatnonzero((miss > allowed_miss).any(axis=1))
        if not len(unmet):
            break
    return results


def _closed(people: Floats, later: Floats, surviving: Floats, gained: Flags, leave: Floats, pull: Floats) -> Floats:
    """Finish the `leave` and `pull` that RAS has reached, so that they take `people` to the `later` group exactly.

    Whoever survives and does not move stays, and each state then pulls in the people that it still lacks:

        stay(i) = surviving(i) - leave(i) * the sum of pull over the states that i can move to
        pull(j) = (later(j) - people(j) * stay(j)) / the sum of people * leave over the states that can move to j

    A state's pull depends only on the pulls of states with more conditions, so n + 1 passes settle them all. Each row
    is then made to add up to 1, even if that misses the later group. `gained` (matrices, n) marks the conditions that
    anybody gets. The result (5, matrices, 2**n) stacks the death, stay, leave, pull and miss of `Matrices`.
    """
    sources = _sums_beyond(people * leave, gained, upward=False)
    most_staying = np.where(people > later, ratio(later, people), 1)  # no more can stay than are there later
    nobody_comes = (sources == 0) & (people > 0)
    for _ in range(condition_count(people) + 1):
        moving = leave * _sums_beyond(pull, gained, upward=True)
        stay = np.clip(surviving - moving, 0, most_staying)
        stay = np.where(nobody_comes, most_staying, stay)
        lacking = _excess(later, people * stay)
        pull = _quotient(lacking, sources)

    destinations = _sums_beyond(pull, gained, upward=True)
    leave = np.minimum(leave, _quotient(1 - stay, destinations))
    death = np.maximum(1 - stay - leave * destinations, 0)
    arrivals = pull * _sums_beyond(people * leave, gained, upward=False)
    miss = np.abs(later - people * stay - arrivals)
    return np.array([death, stay, leave, pull, miss])


def _excess(whole: Floats, part: Floats) -> Floats:
    """Give whole - part, or 0 where that is negative or only rounding error."""
    difference = whole - part
    return np.where(difference > _ROUNDING * whole, difference, 0)


def _quotient(top: Floats, bottom: Floats) -> Floats:
    """Give top / bottom, but no more than _LARGEST_FACTOR, so that two can be multiplied. It is 0 where bottom is."""
    largest_top = _LARGEST_FACTOR * np.minimum(bottom, 1)
    return ratio(np.minimum(top, largest_top), bottom)


def _sums_beyond(values: Floats, gained: Flags, upward: bool) -> Floats:
    """For each state, sum `values` over the other states that it can move to; or, if not `upward`, that can move to it.

    `values` has the shape (matrices, 2**n). A move only adds conditions, and only those marked in `gained`
    (matrices, n). The sums are built up one condition at a time. They are kept apart from the state's own value, since
    taking that away afterwards would lose a small sum to rounding.
    """
    with_itself = values.copy()
    beyond = np.zeros_like(values)
    # These choose between the two results of `halves`: the states without a condition (0), and those with it (1).
    receiving, giving = (0, 1) if upward else (1, 0)
    for bit in range(condition_count(values)):
        further = halves(with_itself, bit)[giving] * gained[:, bit, None, None]
        halves(with_itself, bit)[receiving][...] += further
        halves(beyond, bit)[receiving][...] += further
    return beyond
