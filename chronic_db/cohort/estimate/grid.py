"""The grids, smoothers and regression design of one sex: what its survey's replicates all share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate import regression
from chronic_db.cohort.estimate.balance import MONTH, prevalence_of
from chronic_db.cohort.estimate.smoother import TIME_BANDWIDTH, Smoother, age_bandwidth, kernel
from chronic_db.prevalence.joint import bounded, rake
from chronic_db.states import Arrays, Flags, Floats, Ints

COHORT_YEARS = 3  # years of birth in a cohort, as in the paper
_JOINT_BANDWIDTH = 2  # years of age. It is narrow, because mixing ages makes conditions look more associated.
_HAIR = 1e-9  # years: keeps rounding from putting a time on the wrong side of a whole number


@dataclass(frozen=True)
class PointShares:
    """Weights at each point, over the point's weight in the survey itself: shares, give or take a replicate's noise."""

    states: Floats  # (points, 2**n): in each state
    pairs: Floats  # (points, n, n): with both of two conditions; the diagonal is with the one

    @property
    def total(self) -> Floats:
        return self.states.sum(axis=1)

    def at(self, chosen: Flags) -> "PointShares":
        return PointShares(self.states[chosen], self.pairs[chosen])


@dataclass(frozen=True)
class Observations:
    """An observation is one birth cohort in one year, followed through the months that the waves span."""

    born: Ints  # (observations,): the first year of birth
    year: Ints
    age: Floats  # at the middle of those months
    # Observations with as many months go together: their places, and weights (months + 1, observations, points).
    monthly: list[tuple[Ints, Floats]]
    solver: Floats  # (terms, observations): see regression.solver
    cohorts: Floats  # the middle of each cohort's births


@dataclass(frozen=True)
class Grid:
    """Single years of age by calendar years, over which the estimate is made."""

    points: Arrays  # this sex's rows of `survey_point`
    ages: Ints
    years: Ints
    span: tuple[float, float]  # see `span_of`
    times: Floats  # (years,): the middle of each, or the nearest time within the span
    now: Floats  # (ages * years, points): smoothing weights
    month_later: Floats  # the same for the same people a month later
    observations: Observations
    terms: Floats  # (ages, years, terms) of the regression

    def at_observations(self, values: Floats) -> Floats:
        """Values on the grid (ages, years, ...), interpolated over age."""
        place = np.clip(self.observations.age - 0.5 - self.ages[0], 0, len(self.ages) - 1 - _HAIR)
        below, year = place.astype(int), self.observations.year - self.years[0]
        part = (place - below).reshape(-1, *[1] * (values.ndim - 2))
        return (1 - part) * values[below, year] + part * values[below + 1, year]

    def joint(self, sums: PointShares, time: float, prevalence: Floats, chosen: Flags | bool = True) -> Floats:
        """The states of people of nearby ages and times, raked to `prevalence` (ages, n). Shape (ages, 2**n)."""
        near_in_time = kernel(self.points["year"] - time, TIME_BANDWIDTH / 2)
        bandwidth = max(_JOINT_BANDWIDTH, _widest(self.points) / 2)
        near_in_age = kernel(self.ages[:, None] + 0.5 - _middles(self.points), bandwidth)
        return rake((self.points["size"] * near_in_time * chosen * near_in_age) @ sums.states, prevalence)

    def wave_prevalence(self, sums: PointShares, time: float) -> Floats:
        """Each condition's in the wave at `time` alone, smoothed over age. Shape (ages, n)."""
        chosen = self.points["year"] == time
        weights = _smoother(self.points, self.ages, chosen).weights(self.ages + 0.5, np.full(len(self.ages), time))
        return bounded(prevalence_of(smoothed(weights, sums.at(chosen))))

    def wave(self, sums: PointShares, time: float) -> Floats:
        """The same as states. Shape (ages, 2**n)."""
        return self.joint(sums, time, self.wave_prevalence(sums, time), self.points["year"] == time)


def smoothed(weights: Floats, sums: PointShares) -> Floats:
    """The shares with each pair of conditions (..., n, n), from smoothing weights (..., points)."""
    return np.tensordot(weights, sums.pairs, 1) / (weights @ sums.total)[..., None, None]


def span_of(times: Sequence[float] | Floats) -> tuple[float, float]:
    """From the first time to the last. Times within a year of each other stand for the whole of their year."""
    first, last = min(times), max(times)
    if last - first < 1:
        return float(int(first)), max(int(first) + 1 - MONTH, last)
    return first, last


def make_grid(points: Arrays, first_age: int, last_age: int, span: tuple[float, float] | None = None) -> Grid:
    """Its `span` may be longer than the points', where other sources show each condition's prevalence."""
    ages = np.arange(first_age, last_age + 1)
    span = span or span_of(points["year"])
    years = np.arange(int(span[0]), int(span[1]) + 1)
    times = np.clip(years + 0.5, span[0], span[1] - MONTH)
    smoother = _smoother(points, ages, np.ones(len(points["year"]), bool))
    age, time = (part.ravel() for part in np.meshgrid(ages + 0.5, times, indexing="ij"))
    now, month_later = smoother.weights(age, time), smoother.weights(age + MONTH, time + MONTH)
    observations = _follow_cohorts(smoother, ages, years, span)
    terms = regression.design(ages[:, None] + 0.5, years - ages[:, None], observations.cohorts)
    return Grid(points, ages, years, span, times, now, month_later, observations, terms)


def _middles(points: Arrays) -> Floats:
    return (points["age"] + points["last_age"] + 1) / 2


def _widest(points: Arrays) -> int:
    """The years in the widest band of age."""
    return int((points["last_age"] - points["age"]).max()) + 1


def _smoother(points: Arrays, ages: Ints, chosen: Flags) -> Smoother:
    bandwidth = max(age_bandwidth(points["size"][chosen].sum() / len(ages)), _widest(points))
    return Smoother(_middles(points)[chosen], points["year"][chosen], points["size"][chosen], bandwidth)


def _follow_cohorts(smoother: Smoother, ages: Ints, years: Ints, span: tuple[float, float]) -> Observations:
    months = span[0] + MONTH * np.arange(round((span[1] - span[0]) / MONTH) + 1)
    earliest = int((span[0] - ages[-1] - 1) // COHORT_YEARS * COHORT_YEARS)
    seen, weights = [], []
    for born in range(earliest, int(span[1]) - ages[0] + 1, COHORT_YEARS):
        for year in years:
            inside = np.flatnonzero(np.floor(months[:-1] + _HAIR) == year)
            if not len(inside):
                continue
            times = months[inside[0] : inside[-1] + 2]  # the start of each month, and the end of the last
            age = times.mean() - born - COHORT_YEARS / 2
            if ages[0] <= age <= ages[-1] + 1:
                seen.append((born, year, age))
                weights.append(smoother.weights(times - born - COHORT_YEARS / 2, times))
    first_births, observed_years, observed_ages = (np.array(column) for column in zip(*seen))
    lengths = np.array([len(one) - 1 for one in weights])
    alike = [np.flatnonzero(lengths == length) for length in np.unique(lengths)]
    monthly = [(places, np.stack([weights[place] for place in places], axis=1)) for places in alike]
    births = first_births + COHORT_YEARS / 2
    cohorts = np.unique(births)
    solver = regression.solver(regression.design(observed_ages, births, cohorts), lengths)
    return Observations(first_births, observed_years, observed_ages, monthly, solver, cohorts)
