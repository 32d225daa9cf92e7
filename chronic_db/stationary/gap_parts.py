"""What a gap between two groups is owed to: each condition, or the other deaths.

The reference's rates are replaced by the subgroup's one part at a time, and each part gets the change that it makes
(Andreev, Shkolnikov and Begun, 2002). A part's change depends a little on those that went before it, so this is done in
one order and then in the opposite one, and the two are averaged. The parts add up to the gap.
"""

from dataclasses import replace

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.policy.factors import Factors
from chronic_db.policy.sudden_deaths import other_than_sudden
from chronic_db.prevalence.joint import rake
from chronic_db.states import Flags, Floats, Ints, bits
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.lives import years_lived

MEASURES = ["years", "healthy_years"]


def gap_parts(generation: Generation, start: Floats, own: Ints, reference: Ints, direction: Direction) -> Floats:
    """For pairs of chains. Shape (pairs, MEASURES, the conditions and then the other deaths).

    `start` (chains, 2**n) is each chain's cohort at the first age.
    """
    places = np.arange(direction.n + 1)

    def measures(replaced: Flags) -> Floats:
        opening = _opening(start[own], start[reference], replaced[:-1], direction)
        hybrid = _hybrid(generation, own, reference, replaced)
        unchanged = Factors.ones((len(own), 1, len(generation.lengths)), direction.n)
        years = years_lived(hybrid, opening[:, None], unchanged)[:, 0].sum(axis=1)
        return np.column_stack([years.sum(axis=1), years[:, 0]])

    with_none, with_all = measures(places < 0), measures(places >= 0)
    forwards = [with_none, *(measures(places < place) for place in places[1:]), with_all]
    backwards = [with_all, *(measures(places >= place) for place in places[1:]), with_none]
    parts = (np.diff(forwards, axis=0) - np.diff(backwards, axis=0)) / 2
    return np.moveaxis(parts, 0, -1)


def _hybrid(generation: Generation, own: Ints, reference: Ints, replaced: Flags) -> Generation:
    """The reference's rates, but the subgroup's for the parts that are `replaced`. Only what a walk reads is set."""
    whose = [own if is_replaced else reference for is_replaced in replaced]
    onset = np.stack([generation.onset[chains, :, bit] for bit, chains in enumerate(whose[:-1])], axis=2)
    sudden = {bit: hazards[whose[bit]] for bit, hazards in generation.sudden.items()}
    other_deaths = other_than_sudden(generation.death, generation.sudden)[whose[-1]]
    death = sum(sudden.values(), other_deaths)
    return replace(generation, onset=onset, death=death, sudden=sudden, recovery=generation.recovery[own])


def _opening(own: Floats, reference: Floats, replaced: Flags, direction: Direction) -> Floats:
    """The states at the first age, with the subgroup's prevalence of the conditions that are `replaced`."""
    if replaced.all():
        return own
    if not replaced.any() or np.array_equal(own, reference):
        return reference
    has = bits(direction.n)
    prevalence = direction.consistent(np.where(replaced, own @ has, reference @ has))
    between = reference + replaced.mean() * (own - reference)
    return direction.completed(rake(np.nan_to_num(between), np.nan_to_num(prevalence)))
