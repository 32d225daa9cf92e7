"""A fit of many chains by age group, and the one RAS step that both ways of fitting them share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.states import Flags, Floats, bits, condition_count, shares
from chronic_db.stationary.ras import ras
from chronic_db.stationary.repair import nearest_reachable

_NO_RISE = 1e-4  # of a prevalence: ten times what repair leaves behind


@dataclass(frozen=True)
class Chains:
    """Shapes (chains, age groups to 110, 2**n). The first three are as in the relation `fit`."""

    prevalence: Floats
    death: Floats
    pull: Floats
    moved: Floats  # the change in prevalence that repair made, or would have to make
    unmet: Flags  # (chains, age groups): the margins from this age to the next were not met
    no_onset: Flags  # (chains, age groups, n): prevalence does not rise by enough to show any


def empty_chains(alive: Floats, states: int) -> Chains:
    count, groups = alive.shape
    prevalence, death, pull, moved = np.zeros((4, count, groups, states))
    death[:, -1] = 1  # nobody outlives the last group
    no_onset = np.zeros((count, groups, condition_count(death)), bool)
    return Chains(prevalence, death, pull, moved, np.zeros((count, groups), bool), no_onset)


class Step(NamedTuple):
    pull: Floats
    death_pull: Floats
    moved: Floats  # the nearest columns that can be met, less those asked for, as shares
    met: Flags  # whether the factors are sound


def fit_step(rows: Floats, columns: Floats, dying: Floats, repair: bool) -> Step:
    fit = ras(rows, columns, dying)
    pull, death_pull, met, moved = fit.pull, fit.death_pull, fit.met, np.zeros_like(columns)
    if not met.all():
        failed = ~met
        nearest = nearest_reachable(rows[failed], columns[failed])
        moved[failed] = shares(nearest) - shares(columns[failed])
        if repair:
            again = ras(rows[failed], nearest, dying[failed])
            pull[failed], death_pull[failed], met[failed] = again.pull, again.death_pull, again.met
    return Step(np.where(met[:, None], pull, 0), np.where(met, death_pull, 0), moved, met)


def shows_no_onset(survivors: Floats, wanted: Floats) -> Flags:
    """For each condition, whether the survivors already have as much of it as is wanted a step later."""
    has = bits(condition_count(wanted))
    return shares(wanted) @ has <= (1 + _NO_RISE) * (shares(survivors) @ has)
