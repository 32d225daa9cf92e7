"""Onset within one tick, as turns: each condition in turn comes to some of the people who are free of it.

`chances` has the shape (..., n, 2**n). It gives the chance of each condition for people in each state when its turn
comes, and is 0 for the states that have it.
"""

import numpy as np

from chronic_db.states import Floats, Ints, condition_count, halves, ratio

SUREST = 1 - 1e-9  # no chance is nearer to 1 than this, so that its rate is finite


def order_of_turns(n: int, ticks: int) -> Ints:
    """The bits in the order of their turns. Shape (ticks, n).

    A condition can bring on those that come after it within the same tick, so the order is reversed in every other
    tick, and none is favoured.
    """
    return np.array([np.arange(n), np.arange(n)[::-1]])[np.arange(ticks) % 2]


def chances_from_pull(pull: Floats, order: Ints) -> Floats:
    """The chances that give exactly the flows of RAS, in which P(i to j) is proportional to pull(j).

    When a condition's turn comes, the earlier ones are settled and the later ones still open. So with Z(k) the sum of
    pull over state k and all that the later conditions can add to it,

        chance(k) = Z(k with the condition) / (Z(k) + Z(k with the condition))
    """
    chances = np.zeros((*pull.shape[:-1], condition_count(pull), pull.shape[-1]))
    sums = pull.copy()
    for bit in reversed(order):
        without, with_it = halves(sums, bit)
        without += with_it
        halves(chances[..., bit, :], bit)[0][...] = np.minimum(ratio(with_it, without), SUREST)
    return chances


def take_turn(people: Floats, chance: Floats, bit: int) -> Floats:
    """Move, in place, those of `people` (..., 2**n) who get one condition. Returns them by their state before."""
    falling_ill = people * chance
    people -= falling_ill
    halves(people, bit)[1][...] += halves(falling_ill, bit)[0]
    return falling_ill


def after_onset(people: Floats, chances: Floats, order: Ints) -> Floats:
    people = people.copy()
    for bit in order:
        take_turn(people, chances[..., bit, :], bit)
    return people


def expected_after_onset(values: Floats, chances: Floats, order: Ints) -> Floats:
    """For somebody in each state before onset, the mean of `values` (..., 2**n) over where they are after it."""
    values = values.copy()
    for bit in reversed(order):
        without, with_it = halves(values, bit)
        without += halves(chances[..., bit, :], bit)[0] * (with_it - without)
    return values
