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


def gap_parts(generation: Generation, start: Floats, subgroup: Ints, reference: Ints, direction: Direction) -> Floats:
    """Split each subgroup's gap in years of life, and in healthy years, among the conditions and the other deaths.

    `subgroup` and `reference` (pairs,) are the chains to compare, and `start` (chains, 2**n) is each chain's cohort at
    the first age. The result has the shape (pairs, MEASURES, n + 1), with the other deaths last.

    The reference's rates are replaced by the subgroup's one part at a time, and each part gets the change that it
    makes. That depends a little on the order, so one order and its opposite are averaged.
    """
    part_numbers = np.arange(direction.n + 1)

    def measures(replaced: Flags) -> Floats:
        """Give the MEASURES of a cohort that is like the reference, but for the parts that are `replaced`."""
        opening = _opening(start[subgroup], start[reference], replaced[:-1], direction)
        hybrid = _hybrid(generation, subgroup, reference, replaced)
        unchanged = Factors.ones((len(subgroup), 1, len(generation.lengths)), direction.n)
        years_by_state = years_lived(hybrid, opening[:, None], unchanged)[:, 0].sum(axis=1)
        return np.column_stack([years_by_state.sum(axis=1), years_by_state[:, 0]])

    with_none = measures(np.full(len(part_numbers), False))
    with_all = measures(np.full(len(part_numbers), True))
    with_earlier_parts = [measures(part_numbers < part) for part in part_numbers[1:]]
    with_later_parts = [measures(part_numbers >= part) for part in part_numbers[1:]]
    changes_forwards = np.diff([with_none, *with_earlier_parts, with_all], axis=0)
    changes_backwards = -np.diff([with_all, *with_later_parts, with_none], axis=0)
    parts = (changes_forwards + changes_backwards) / 2
    return np.moveaxis(parts, 0, -1)


def _hybrid(generation: Generation, subgroup: Ints, reference: Ints, replaced: Flags) -> Generation:
    """Give a generation with the `reference` chains' rates, but the `subgroup` chains' for the parts `replaced`.

    The parts are each condition's onset, with its sudden deaths, and last the other deaths. The result has a chain for
    each pair, but only in the fields that `years_lived` reads.
    """
    *onset_from, deaths_from = [subgroup if is_replaced else reference for is_replaced in replaced]
    onset = np.stack([generation.onset[chains, :, bit] for bit, chains in enumerate(onset_from)], axis=2)
    sudden = {bit: hazards[onset_from[bit]] for bit, hazards in generation.sudden.items()}
    other_deaths = other_than_sudden(generation.death, generation.sudden)[deaths_from]
    death = sum(sudden.values(), start=other_deaths)
    return replace(generation, onset=onset, death=death, sudden=sudden, recovery=generation.recovery[subgroup])


def _opening(subgroup: Floats, reference: Floats, replaced: Flags, direction: Direction) -> Floats:
    """Give states at the first age with the subgroup's prevalence of the `replaced` conditions, else the reference's.

    `subgroup` and `reference` (pairs, 2**n) are the two cohorts' shares in each state. How the conditions go together
    comes from a mix of the two, in which the subgroup counts for the share of the conditions that are replaced.
    """
    if replaced.all():
        return subgroup
    if not replaced.any() or np.array_equal(subgroup, reference):
        return reference
    has = bits(direction.n)
    # A later stage of a condition is kept rarer than the earlier one, and nobody is left with it alone.
    prevalence = direction.consistent(np.where(replaced, subgroup @ has, reference @ has))
    mix = reference + replaced.mean() * (subgroup - reference)
    # Raking rescales the mix's states to that prevalence, and keeps their odds ratios.
    raked = rake(np.nan_to_num(mix), np.nan_to_num(prevalence))
    return direction.completed(raked)
