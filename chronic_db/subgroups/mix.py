"""How one sex's people divide among the subgroups, at every age and time. Arrays only.

A birth cohort's mix changes only as mortality thins it:

    share(subgroup, age, time) is proportional to  entering(subgroup, time - age) * surviving(subgroup, age)

`surviving` is the subgroup's survival from birth over everybody's, and `entering` is the cohort's mix with that undone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Floats, ratio, shares

_ROUNDS = 12  # of finding the shares and the survival in turn; by then neither moves by a thousandth at 100
_RAREST = 1e-4  # no subgroup's share of a cohort is smaller, so that each has somebody at every age


@dataclass(frozen=True)
class Headcount:
    """One sex's people at some points, each of which is a band of ages at one time."""

    time: float  # at which `reading` gives each age
    reading: Floats  # (ages 0 to 110, points): the weight of each point's counts for the cohort of each age
    in_single_years: Floats  # (points, ages 0 to 110): how each point's people divide among single years
    people: Floats  # (points, subgroups)
    everybody: Floats  # (points,): with those who are in no subgroup


@dataclass(frozen=True)
class Mix:
    """The first axis is the age at `time`, from 0 to 110."""

    time: float
    entering: Floats  # (ages, subgroups)
    surviving: Floats  # (ages, subgroups)
    covered: Floats  # (ages,): the share of everybody who are in any subgroup

    def _moved_to(self, time: float, by_cohort: Floats) -> Floats:
        """Each age's at another time. Cohorts that are younger or older than any are like the nearest."""
        place = np.clip(np.arange(OLDEST + 1) - (time - self.time), 0, OLDEST)
        below = np.minimum(place.astype(int), OLDEST - 1)
        part = (place - below)[:, None]
        return (1 - part) * by_cohort[below] + part * by_cohort[below + 1]

    def among_subgroups(self, time: float) -> Floats:
        """Shares (ages, subgroups) that add up to 1."""
        return shares(self._moved_to(time, self.entering) * self.surviving)

    def of_everybody(self, time: float) -> Floats:
        """Shares (ages, subgroups) that leave room for the people who are in none."""
        return self.among_subgroups(time) * self._moved_to(time, self.covered[:, None])


def scaled_to_everybody(ratios: Floats, mix: Floats) -> Floats:
    """Each subgroup's death rate over everybody's:  r / sum(share * r).  Shapes (ages, subgroups)."""
    return ratios / np.vecdot(mix, ratios)[:, None]


def fit_mix(count: Headcount, death_rate: Floats, relative_deaths: Callable[[Floats], Floats]) -> Mix:
    """`death_rate` (ages,) is everybody's, and `relative_deaths` gives each subgroup's over it, from their shares."""
    surviving = np.ones((OLDEST + 1, count.people.shape[1]))
    for _ in range(_ROUNDS):
        unthinned = count.people / (count.in_single_years @ surviving)
        entering = shares(np.maximum(shares(np.maximum(count.reading @ unthinned, 0)), _RAREST))
        mix = shares(entering * surviving)
        excess = death_rate[:, None] * (relative_deaths(mix) - 1)
        to_middle_of_year = np.cumsum(excess, axis=0) - excess / 2
        surviving = np.exp(-to_middle_of_year)
    covered = ratio(count.reading @ count.people.sum(axis=1), count.reading @ count.everybody)
    return Mix(count.time, entering, surviving, np.maximum(covered, _RAREST))
