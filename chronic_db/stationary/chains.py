"""The published method's fit by age group, and the RAS step with repair that it shares with the yearly model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.states import Flags, Floats, bits, condition_count, shares
from chronic_db.stationary.ras import ras
from chronic_db.stationary.repair import nearest_reachable

_NO_RISE = 1e-4  # a smaller relative rise in prevalence is none: it is ten times what repair leaves behind


@dataclass(frozen=True)
class Chains:
    """The published method's fit of every chain.

    The shapes are (chains, age groups to 110, 2**n). The first three fields are as in the relation `fit`.
    """

    prevalence: Floats
    death: Floats
    pull: Floats
    moved: Floats  # the change in prevalence that repair made, or would have to make
    unmet: Flags  # (chains, age groups): the margins from this age to the next were not met
    no_onset: Flags  # (chains, age groups, n): prevalence does not rise by enough to show any


def empty_chains(alive: Floats, states: int) -> Chains:
    """Give a blank fit to fill in, for as many chains and age groups as `alive` (chains, age groups) has."""
    chains, groups = alive.shape
    prevalence, death, pull, moved = np.zeros((4, chains, groups, states))
    death[:, -1] = 1  # nobody outlives the last group
    unmet = np.zeros((chains, groups), bool)
    no_onset = np.zeros((chains, groups, condition_count(death)), bool)
    return Chains(prevalence, death, pull, moved, unmet, no_onset)


class Step(NamedTuple):
    """The factors that RAS found for one step of each chain. They are 0 where the margins were not met."""

    pull: Floats
    death_pull: Floats
    moved: Floats  # the nearest columns that can be met, less those asked for, as shares
    met: Flags  # whether the factors are sound


def fit_step(rows: Floats, columns: Floats, dying: Floats, repair: bool) -> Step:
    """Fit by RAS the flows from the people in `rows` to the survivors in `columns` and to the number `dying`.

    Where no flows meet the columns, the result says how far off the nearest reachable ones are. With `repair`, those
    are then fitted in their place. The shapes are (matrices, 2**n), and (matrices,) for `dying`.

    RAS is iterative proportional fitting, here with no flow that loses a condition. The result holds its column
    factors, or pulls: a row's people divide among the states that they can reach, and death, in proportion to those.
    """
    fit = ras(rows, columns, dying)
    pull, death_pull, met = fit.pull, fit.death_pull, fit.met
    moved = np.zeros_like(columns)
    if not met.all():
        failed = ~met
        nearest = nearest_reachable(rows[failed], columns[failed])
        moved[failed] = shares(nearest) - shares(columns[failed])
        if repair:
            repaired = ras(rows[failed], nearest, dying[failed])
            pull[failed] = repaired.pull
            death_pull[failed] = repaired.death_pull
            met[failed] = repaired.met
    return Step(pull=np.where(met[:, None], pull, 0), death_pull=np.where(met, death_pull, 0), moved=moved, met=met)


def shows_no_onset(survivors: Floats, wanted: Floats) -> Flags:
    """Say, for each condition, whether the `survivors` already have as much of it as is `wanted` a step later.

    Both arguments are people by state (..., 2**n), and the result has the shape (..., n).
    """
    has = bits(condition_count(wanted))
    prevalence_wanted = shares(wanted) @ has
    prevalence_without_onset = shares(survivors) @ has
    return prevalence_wanted <= (1 + _NO_RISE) * prevalence_without_onset
