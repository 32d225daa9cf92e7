"""The grids, smoothers and regression design of one sex: what its survey's replicates all share."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort import regression
from chronic_db.cohort.balance import MONTH, prevalence_of
from chronic_db.cohort.joint import rake
from chronic_db.cohort.smoother import TIME_BANDWIDTH, age_bandwidth, kernel, local_polynomial
from chronic_db.states import Arrays, Flags, Floats

COHORT_YEARS = 3


@dataclass(frozen=True)
class Sums:
    """Weights at each point, over the point's weight in the survey itself: shares, give or take a replicate's noise."""

    states: Floats  # (points, 2**n)
    both: Floats  # (points, n, n)

    @property
    def total(self) -> Floats:
        return self.states.sum(axis=1)

    def at(self, chosen: Flags) -> "Sums":
        return Sums(self.states[chosen], self.both[chosen])


class Layout:
    def __init__(self, points: Arrays, first_age: int, last_age: int) -> None:
        self.points = points
        self.ages = np.arange(first_age, last_age + 1)
        self._age, self._time = (points["age"] + points["last_age"] + 1) / 2, points["year"]
        self.span = self._time.min(), self._time.max()
        self.years = np.arange(int(self.span[0]), int(self.span[1]) + 1)
        self._widest = (points["last_age"] - points["age"]).max() + 1
        self._bandwidth = self._bandwidth_for(np.ones(len(self._age), bool))
        # The grid of single ages by years, flattened; and the same people a month later.
        self.grid_times = np.clip(self.years + 0.5, self.span[0], self.span[1] - MONTH)
        age, time = (part.ravel() for part in np.meshgrid(self.ages + 0.5, self.grid_times, indexing="ij"))
        self.on_grid, self.month_later = self._smoother(age, time), self._smoother(age + MONTH, time + MONTH)
        self._follow_cohorts()

    def _bandwidth_for(self, chosen: Flags) -> float:
        return max(age_bandwidth(self.points["size"][chosen].sum() / len(self.ages)), self._widest)

    def _smoother(self, ages: Floats, times: Floats) -> Floats:
        return local_polynomial(self._age, self._time, self.points["size"], ages, times, self._bandwidth)

    def _follow_cohorts(self) -> None:
        """An observation is one birth cohort in one year, followed through the months that the waves span."""
        months = self.span[0] + MONTH * np.arange(round((self.span[1] - self.span[0]) / MONTH) + 1)
        first = int((self.span[0] - self.ages[-1] - 1) // COHORT_YEARS * COHORT_YEARS)
        self.observations: list[tuple[int, int]] = []  # first year of birth, and year
        smoothers, ages = [], []
        for born in range(first, int(self.span[1]) - self.ages[0] + 1, COHORT_YEARS):
            for year in self.years:
                inside = np.flatnonzero(np.floor(months[:-1] + 1e-9) == year)
                times = months[inside[0] : inside[-1] + 2] if len(inside) else months[:0]
                if len(times) and self.ages[0] <= times.mean() - born - COHORT_YEARS / 2 <= self.ages[-1] + 1:
                    self.observations.append((born, int(year)))
                    smoothers.append(self._smoother(times - born - COHORT_YEARS / 2, times))
                    ages.append(times.mean() - born - COHORT_YEARS / 2)
        self.observed_ages = np.array(ages)
        births = np.array([born + COHORT_YEARS / 2 for born, _ in self.observations])
        cohorts = np.unique(births)
        lengths = np.array([len(weights) - 1 for weights in smoothers])
        # Observations with as many months go together: their places, and weights (months + 1, observations, points).
        alike = [np.flatnonzero(lengths == length) for length in np.unique(lengths)]
        self.months = [(places, np.stack([smoothers[place] for place in places], axis=1)) for places in alike]
        self.solver = regression.solver(regression.design(self.observed_ages, births, cohorts), lengths)
        self.terms = regression.design(self.ages[:, None] + 0.5, self.years - self.ages[:, None], cohorts)

    def at_observations(self, grid: Floats) -> Floats:
        """Values on the grid (ages, years, ...), interpolated over age."""
        place = np.clip(self.observed_ages - 0.5 - self.ages[0], 0, len(self.ages) - 1 - 1e-9)
        below, year = place.astype(int), np.array([year for _, year in self.observations]) - self.years[0]
        part = (place - below).reshape(-1, *[1] * (grid.ndim - 2))
        return (1 - part) * grid[below, year] + part * grid[below + 1, year]

    def joint(self, sums: Sums, time: float, prevalence: Floats, chosen: Flags | None = None) -> Floats:
        """The states of people of nearby ages and times, raked to `prevalence` (ages, n). Shape (ages, 2**n)."""
        weights = (
            self.points["size"] * kernel(self._time - time, TIME_BANDWIDTH / 2) * (True if chosen is None else chosen)
        )
        # A narrow kernel, because mixing ages makes conditions look more associated than they are.
        nearby = kernel(self.ages[:, None] + 0.5 - self._age, max(2, self._widest / 2))
        return rake((weights * nearby) @ sums.states, prevalence)

    def wave(self, sums: Sums, time: float) -> Floats:
        """The states of the people of the wave at `time`, smoothed over age. Shape (ages, 2**n)."""
        chosen = self._time == time
        weights = local_polynomial(
            self._age[chosen],
            self._time[chosen],
            self.points["size"][chosen],
            self.ages + 0.5,
            np.full(len(self.ages), time),
            self._bandwidth_for(chosen),
        )
        return self.joint(sums, time, prevalence_of(smoothed(weights, sums.both[chosen], sums.total[chosen])), chosen)


def smoothed(weights: Floats, both: Floats, total: Floats) -> Floats:
    return np.tensordot(weights, both, 1) / (weights @ total)[..., None, None]
