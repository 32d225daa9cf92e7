"""The cells of a study in which no wave shows the states."""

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
    linked: Linked
    chains: list[Row]
    direction: Direction
    ages: Ints  # (modelled groups, step): their single years
    within_group: Floats  # (chains, modelled groups, step): how a group's people divide among those
    time: float

    def shares(self, runs: Sequence[Run]) -> Floats:
        """As a survey would have found them. Shape (runs * chains, modelled groups, 2**n)."""
        ages, time = self.ages.ravel() + 0.5, np.array([self.time])
        subgroups = tuple(dict.fromkeys(chain["subgroup"] for chain in self.chains))
        found = []
        for run in runs:
            curves = self.linked.surfaces.of(run.replicate, subgroups)
            prevalence = np.array([curves[one["subgroup"]].at(one["sex"], ages, time)[:, 0] for one in self.chains])
            prevalence = self.direction.consistent(prevalence[..., : self.direction.n])
            states = self.linked.states(prevalence, self.linked.log_odds(run.replicate, run.study, ages))
            by_year = self.direction.completed(states).reshape(*self.within_group.shape, -1)
            found.append((self.within_group[..., None] * by_year).sum(axis=2))
        return np.concatenate(found)
