"""The cells of a study in which no wave asks about every condition, so that none shows the states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.policy.run import Run
from chronic_db.prevalence.linked import Linked
from chronic_db.states import Floats, Ints
from chronic_db.store.connection import Row


@dataclass(frozen=True)
class LinkedCells:
    """Makes up the cells from each condition's own prevalence, and from the odds ratios that link the conditions."""

    linked: Linked
    chains: list[Row]
    direction: Direction
    ages: Ints  # (modelled groups, step): the single years of age in each group
    within_group: Floats  # (chains, modelled groups, step): how a group's people divide among its single years
    time: float  # the year in which prevalence is read

    def shares(self, runs: Sequence[Run]) -> Floats:
        """Give the share of each age group in each state, as a survey that asked about every condition would find it.

        The states are worked out at each single year of age, and then averaged over the group's people. The shape is
        (runs * chains, modelled groups, 2**n).
        """
        ages = self.ages.ravel() + 0.5  # the middle of each year
        times = np.array([self.time])
        subgroups = tuple(dict.fromkeys(chain["subgroup"] for chain in self.chains))
        by_run = []
        for run in runs:
            curves = self.linked.surfaces.of(run.replicate, subgroups)
            by_chain = [curves[chain["subgroup"]].at(chain["sex"], ages, times)[:, 0] for chain in self.chains]
            # A later stage of a condition is kept rarer than the earlier one, and nobody is left with it alone.
            prevalence = self.direction.consistent(np.array(by_chain)[..., : self.direction.n])
            log_odds_ratios = self.linked.log_odds(run.replicate, run.study, ages)
            states = self.direction.completed(self.linked.states(prevalence, log_odds_ratios))
            by_year = states.reshape(*self.within_group.shape, -1)
            by_run.append((self.within_group[..., None] * by_year).sum(axis=2))
        return np.concatenate(by_run)
