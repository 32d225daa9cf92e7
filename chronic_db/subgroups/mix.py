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
    """The subgroups' shares of one sex, held by birth cohort so that they can be read at any time.

    The ages run from 0 to 110. In `entering` and `covered`, each stands for the cohort that is of that age at `time`.
    """

    time: float
    entering: Floats  # (ages, subgroups): each cohort's mix before mortality has thinned it
    surviving: Floats  # (ages, subgroups): survival from birth to each age, over everybody's
    covered: Floats  # (ages,): the share of everybody who are in any subgroup

    def _moved_to(self, time: float, by_cohort: Floats) -> Floats:
        """Give, for each age at another `time`, the row of `by_cohort` for the cohort that is then of that age.

        Rows are interpolated between whole years. Cohorts that are younger or older than any are like the nearest.
        """
        years_later = time - self.time
        age_when_counted = np.clip(np.arange(OLDEST + 1) - years_later, 0, OLDEST)
        whole_age = np.minimum(age_when_counted.astype(int), OLDEST - 1)
        fraction = (age_when_counted - whole_age)[:, None]
        return (1 - fraction) * by_cohort[whole_age] + fraction * by_cohort[whole_age + 1]

    def among_subgroups(self, time: float) -> Floats:
        """Give each subgroup's share (ages, subgroups) of the people who are in any, so that the shares add up to 1.

        It is each birth cohort's mix before any deaths, `entering`, thinned by the subgroups' survival to its age at
        `time`.
        """
        return shares(self._moved_to(time, self.entering) * self.surviving)

    def of_everybody(self, time: float) -> Floats:
        """Give each subgroup's share (ages, subgroups) of all the people, some of whom may be in no subgroup."""
        return self.among_subgroups(time) * self._moved_to(time, self.covered[:, None])


def scaled_to_everybody(ratios: Floats, mix: Floats) -> Floats:
    """Give each subgroup's death rate over everybody's, from their `ratios` of deaths and their shares in `mix`.

        relative rate = ratio / sum(share * ratio)

    All three have the shape (ages, subgroups).
    """
    mean_ratio = np.vecdot(mix, ratios)
    return ratios / mean_ratio[:, None]


def fit_mix(count: Headcount, death_rate: Floats, relative_deaths: Callable[[Floats], Floats]) -> Mix:
    """Find each birth cohort's mix of subgroups before mortality thinned it, and how each subgroup survives.

    `death_rate` (ages,) is everybody's. `relative_deaths` takes the subgroups' shares, and gives their death rates over
    everybody's. Since the shares and the survival each depend on the other, they are found in turn:

        entering is proportional to  people counted / surviving
        surviving = exp(-sum over the ages so far of  death rate * (relative deaths - 1))
    """
    surviving = np.ones((OLDEST + 1, count.people.shape[1]))
    for _ in range(_ROUNDS):
        # The counts are by point, a band of ages at one time. `in_single_years` averages survival over each point's
        # ages, and `reading` takes the points' counts to the cohort of each age.
        unthinned = count.people / (count.in_single_years @ surviving)
        by_cohort = np.maximum(count.reading @ unthinned, 0)  # smoothing can give a count below zero
        # No share may be zero, so that each subgroup has somebody at every age.
        entering = shares(np.maximum(shares(by_cohort), _RAREST))
        mix = shares(entering * surviving)
        excess_deaths = death_rate[:, None] * (relative_deaths(mix) - 1)
        to_middle_of_year = np.cumsum(excess_deaths, axis=0) - excess_deaths / 2
        surviving = np.exp(-to_middle_of_year)
    in_any_subgroup = count.reading @ count.people.sum(axis=1)
    covered = ratio(in_any_subgroup, count.reading @ count.everybody)
    return Mix(count.time, entering, surviving, np.maximum(covered, _RAREST))
