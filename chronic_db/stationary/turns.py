"""The moves within one tick, as turns. First some people recover from each condition that allows it. Then each
condition in turn comes to some of the people who are free of it.

`chances` has the shape (..., n, 2**n). It gives the chance of each condition for people in each state when its turn
comes, and is 0 for the states that have it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db import two_state
from chronic_db.states import Floats, Ints, condition_count, halves, ratio

SUREST = 1 - 1e-9  # no chance is nearer to 1 than this, so that its rate is finite


def order_of_turns(n: int, ticks: int, first: Sequence[Sequence[int]] = ()) -> Ints:
    """The bits in the order of their turns. Shape (ticks, n).

    A condition can bring on those that come after it within the same tick, so the order is reversed in every other
    tick, and none is favoured. The sets of bits in `first` go before the rest, each in its own alternating order.
    """
    sets = [*first, [bit for bit in range(n) if not any(bit in bits for bits in first)]]
    orders = [[bit for bits in sets for bit in bits[::way]] for way in (1, -1)]
    return np.array(orders)[np.arange(ticks) % 2]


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


@dataclass(frozen=True)
class Turns:
    """The chances of one tick."""

    onset: Floats  # (..., n, 2**n)
    recovery: Mapping[int, Floats]  # by bit: the chance of coming to each state (..., 2**n) from the one that has it
    order: Ints

    @classmethod
    def of(cls, onset: Floats, recovery: Floats, recovering: Sequence[int], order: Ints) -> "Turns":
        """From the hazards of `onset` (..., n, 2**n), and of `recovery` (..., n) for the bits in `recovering`.

        With a and b the exact chances of two_state.py, onset has the chance a. Those who recover take their turn at
        onset too, so recovery has the chance b / (1 - a).
        """
        chances, of_recovery = -np.expm1(-onset), {}
        for bit in recovering:
            chances[..., bit, :], ends_free = two_state.chances(onset[..., bit, :], recovery[..., bit, None])
            of_recovery[bit] = np.minimum(ratio(ends_free, 1 - chances[..., bit, :]), 1)
        return cls(chances, of_recovery, order)

    def after_recovery(self, people: Floats) -> Floats:
        people = people.copy()
        for bit, chance in self.recovery.items():
            free, ill = halves(people, bit)
            recovering = ill * halves(chance, bit)[0]
            ill -= recovering
            free += recovering
        return people

    def after(self, people: Floats) -> Floats:
        people = self.after_recovery(people)
        for bit in self.order:
            take_turn(people, self.onset[..., bit, :], bit)
        return people

    def expected(self, values: Floats) -> Floats:
        """For somebody in each state before the turns, the mean of `values` (..., 2**n) over where they are after."""
        values = values.copy()
        for bit in reversed(self.order):
            without, with_it = halves(values, bit)
            without += halves(self.onset[..., bit, :], bit)[0] * (with_it - without)
        for bit, chance in reversed(list(self.recovery.items())):
            without, with_it = halves(values, bit)
            with_it += halves(chance, bit)[0] * (without - with_it)
        return values


def hazards_of(chances: Floats, recovery: Floats, recovering: Sequence[int]) -> Floats:
    """The hazards of onset from which `Turns.of` gives these chances."""
    hazards = -np.log1p(-chances)
    for bit in recovering:
        hazards[..., bit, :] = two_state.onset_for(chances[..., bit, :], recovery[..., bit, None])
    return hazards
