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
    """Give the bits of the n conditions in the order of their turns at onset, for each tick. Shape (ticks, n).

    A condition can bring on those that come after it within the same tick, so the order is reversed in every other
    tick, and none is favoured. The sets of bits in `first` always go before the rest, and are reversed within each set.
    """
    going_first = {bit for bit_set in first for bit in bit_set}
    the_rest = [bit for bit in range(n) if bit not in going_first]
    forwards: list[int] = []
    backwards: list[int] = []
    for bit_set in [*first, the_rest]:
        forwards.extend(bit_set)
        backwards.extend(reversed(bit_set))
    return np.array([forwards, backwards])[np.arange(ticks) % 2]


def chances_from_pull(pull: Floats, order: Ints) -> Floats:
    """Give the chances of onset (..., n, 2**n) at which turns in this `order` make exactly the flows of RAS.

    RAS (iterative proportional fitting) gives each state a factor, its `pull` (..., 2**n), and P(i to j) is
    proportional to pull(j). `order` lists the conditions' bits. When a condition's turn comes, the earlier ones are
    settled and the later ones still open. So with Z(k) the sum of pull over state k and all that the later conditions
    can make of it,

        chance(k) = Z(k with the condition) / (Z(k) + Z(k with the condition))
    """
    chances = np.zeros((*pull.shape[:-1], condition_count(pull), pull.shape[-1]))
    open_pull = pull.copy()  # Z, which for the last turn is the pull itself
    for bit in reversed(order):
        without, with_it = halves(open_pull, bit)
        without += with_it  # this is the denominator, and also Z for the turn before
        chance_if_free, _ = halves(chances[..., bit, :], bit)
        chance_if_free[...] = np.minimum(ratio(with_it, without), SUREST)
    return chances


def take_turn(people: Floats, chance: Floats, bit: int) -> Floats:
    """Give one condition to the share `chance` of each state's `people` (..., 2**n), changing `people` in place.

    `chance` must be 0 in the states that already have the condition, whose number is `bit`. Returns the people who fell
    ill, by the state that they came from.
    """
    falling_ill = people * chance
    move_to_condition(people, falling_ill, bit)
    return falling_ill


def move_to_condition(people: Floats, falling_ill: Floats, bit: int) -> None:
    """Move those `falling_ill` (..., 2**n), in place, from their states in `people` to the same with the condition."""
    people -= falling_ill
    _, with_it = halves(people, bit)
    new_cases, _ = halves(falling_ill, bit)
    with_it += new_cases


@dataclass(frozen=True)
class Turns:
    """The chances of recovery and of onset in one tick, and the order in which the conditions take their turns."""

    onset: Floats  # (..., n, 2**n)
    recovery: Mapping[int, Floats]  # by bit: the chance of coming to each state (..., 2**n) from the one that has it
    order: Ints

    @classmethod
    def of(cls, onset: Floats, recovery: Floats, recovering: Sequence[int], order: Ints) -> "Turns":
        """Turn a tick's hazards of `onset` (..., n, 2**n) and of `recovery` (..., n) into the chances of its turns.

        A condition that is for life comes with the chance 1 - exp(-hazard). For the bits in `recovering`, two_state.py
        gives the chance a that somebody free of it ends the tick with it, and the chance b that a case ends it free.
        Those who recover take their turn at onset too, so

            chance of onset = a,   chance of recovery = b / (1 - a)
        """
        onset_chances = -np.expm1(-onset)
        recovery_chances = {}
        for bit in recovering:
            ends_ill, ends_free = two_state.chances(onset[..., bit, :], recovery[..., bit, None])
            onset_chances[..., bit, :] = ends_ill
            recovery_chances[bit] = np.minimum(ratio(ends_free, 1 - ends_ill), 1)
        return cls(onset_chances, recovery_chances, order)

    def after_recovery(self, people: Floats) -> Floats:
        """Give the `people` (..., 2**n) by state after the turns at recovery, and before any onset."""
        people = people.copy()
        for bit, chance in self.recovery.items():
            free, ill = halves(people, bit)
            chance_of_recovery, _ = halves(chance, bit)
            recovered = ill * chance_of_recovery
            ill -= recovered
            free += recovered
        return people

    def after(self, people: Floats) -> Floats:
        """Give the `people` (..., 2**n) by state after all the turns: recovery, and then each condition's onset."""
        people = self.after_recovery(people)
        for bit in self.order:
            take_turn(people, self.onset[..., bit, :], bit)
        return people

    def expected(self, values: Floats) -> Floats:
        """For somebody in each state before the turns, give the mean of `values` over the states they may end in.

        `values` has the shape (..., 2**n). It is carried back through the turns from the last to the first, by

            value before a turn = value of staying + chance of moving * (value of moving - value of staying)
        """
        values = values.copy()
        for bit in reversed(self.order):
            without, with_it = halves(values, bit)
            chance_of_onset, _ = halves(self.onset[..., bit, :], bit)
            without += chance_of_onset * (with_it - without)
        for bit, chance in reversed(list(self.recovery.items())):
            without, with_it = halves(values, bit)
            chance_of_recovery, _ = halves(chance, bit)
            with_it += chance_of_recovery * (without - with_it)
        return values


def hazards_of(chances: Floats, recovery: Floats, recovering: Sequence[int]) -> Floats:
    """Give the hazards of onset (..., n, 2**n) that `Turns.of` would turn into these `chances`.

    A hazard is -ln(1 - chance). For the bits in `recovering`, it also allows for the hazard of `recovery` (..., n).
    """
    hazards = -np.log1p(-chances)
    for bit in recovering:
        hazards[..., bit, :] = two_state.onset_for(chances[..., bit, :], recovery[..., bit, None])
    return hazards
