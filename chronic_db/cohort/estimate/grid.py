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
    """The share of people in each state, and with each pair of conditions, at each point: a wave, sex and reported age.

    Weights are divided by the point's weight in the survey itself, so a replicate's shares need not add up to 1.
    """

    states: Floats  # (points, 2**n): in each state
    pairs: Floats  # (points, n, n): with both of two conditions; the diagonal is with the one

    @property
    def total(self) -> Floats:
        """Give the sum of the shares at each point, which is 1 but for a replicate's noise."""
        return self.states.sum(axis=1)

    def at(self, chosen: Flags) -> "PointShares":
        """Keep only the `chosen` points."""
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

    @property
    def years_seen(self) -> list[int]:
        """The years whose deaths by cause serve for the grid's `years`.

        A last wave on 1 January brings in a year of which it has seen nothing, so the year before stands in for that.
        """
        return [int(year) if year < self.span[1] else int(year) - 1 for year in self.years]

    def at_observations(self, values: Floats) -> Floats:
        """Read values on the grid (ages, years, ...) at each observation's year and age. Shape (observations, ...).

        The grid's values are for the middle of each year of age, and are joined by straight lines.
        """
        year = self.observations.year - self.years[0]
        place = np.clip(self.observations.age - 0.5 - self.ages[0], 0, len(self.ages) - 1 - _HAIR)
        below = place.astype(int)
        further_axes = [1] * (values.ndim - 2)
        fraction = (place - below).reshape(-1, *further_axes)
        return (1 - fraction) * values[below, year] + fraction * values[below + 1, year]

    def joint(self, sums: PointShares, time: float, prevalence: Floats, chosen: Flags | bool = True) -> Floats:
        """Give each age's share in each state at `time`. Shape (ages, 2**n).

        `sums` holds the shares in each state at each point, which is a wave and a reported age. The `chosen` points of
        nearby ages and times are pooled, to show how conditions go together. The pooled states are then raked
        (rescaled, keeping their odds ratios) to each condition's `prevalence` (ages, n).
        """
        sizes = np.where(chosen, self.points["size"], 0)
        near_in_time = kernel(self.points["year"] - time, TIME_BANDWIDTH / 2)
        bandwidth = max(_JOINT_BANDWIDTH, _widest(self.points) / 2)
        near_in_age = kernel(self.ages[:, None] + 0.5 - _middles(self.points), bandwidth)
        weights = sizes * near_in_time * near_in_age
        return rake(weights @ sums.states, prevalence)

    def wave_prevalence(self, sums: PointShares, time: float) -> Floats:
        """Give each condition's prevalence in the wave at `time` alone, smoothed over age. Shape (ages, n).

        `sums` holds the shares with each condition and pair at every point, which is a wave and a reported age.
        """
        chosen = self.points["year"] == time
        smoother = _smoother(self.points, self.ages, chosen)
        weights = smoother.weights(self.ages + 0.5, np.full(len(self.ages), time))
        return bounded(prevalence_of(smoothed(weights, sums.at(chosen))))

    def wave(self, sums: PointShares, time: float) -> Floats:
        """Give the share in each state in the wave at `time` alone, smoothed over age. Shape (ages, 2**n)."""
        return self.joint(sums, time, self.wave_prevalence(sums, time), self.points["year"] == time)


def smoothed(weights: Floats, sums: PointShares) -> Floats:
    """Apply smoothing weights (..., points), and give the shares with each pair of conditions (..., n, n).

    `sums` holds those shares at each point, which is a wave and a reported age. A replicate's shares need not add up to
    1, so they are divided by their total, smoothed in the same way.
    """
    return np.tensordot(weights, sums.pairs, 1) / (weights @ sums.total)[..., None, None]


def span_of(times: Sequence[float] | Floats) -> tuple[float, float]:
    """Give the period that some waves' times cover, which is from the first to the last.

    Times within a year of each other stand for the whole of their year, so that a cohort has months to be followed.
    """
    first, last = min(times), max(times)
    if last - first < 1:
        return float(int(first)), max(int(first) + 1 - MONTH, last)
    return first, last


def make_grid(points: Arrays, first_age: int, last_age: int, span: tuple[float, float] | None = None) -> Grid:
    """Lay out one sex's ages and years, and work out the smoothing weights and regression terms from its `points`.

    A point is a wave and a reported age. The weights read the points at each age and year, and again for the same
    people a month later, since incidence comes from the change. `span` is the period to cover. It may be longer than
    the points', where other sources show each condition's prevalence.
    """
    ages = np.arange(first_age, last_age + 1)
    span = span or span_of(points["year"])
    years = np.arange(int(span[0]), int(span[1]) + 1)
    times = np.clip(years + 0.5, span[0], span[1] - MONTH)
    smoother = _smoother(points, ages, np.ones(len(points["year"]), bool))
    cell_ages = np.repeat(ages + 0.5, len(times))
    cell_times = np.tile(times, len(ages))
    now = smoother.weights(cell_ages, cell_times)
    month_later = smoother.weights(cell_ages + MONTH, cell_times + MONTH)
    observations = _follow_cohorts(smoother, ages, years, span)
    births = years - ages[:, None]
    terms = regression.design(ages[:, None] + 0.5, births, observations.cohorts)
    return Grid(points, ages, years, span, times, now, month_later, observations, terms)


def _middles(points: Arrays) -> Floats:
    """Give the exact age at the middle of each point's band of ages."""
    return (points["age"] + points["last_age"] + 1) / 2


def _widest(points: Arrays) -> int:
    """Give the number of years in the points' widest band of ages."""
    return int((points["last_age"] - points["age"]).max()) + 1


def _smoother(points: Arrays, ages: Ints, chosen: Flags) -> Smoother:
    """Make a smoother over the `chosen` points. Its bandwidth suits their sample, and is at least the widest band."""
    sizes = points["size"][chosen]
    bandwidth = max(age_bandwidth(sizes.sum() / len(ages)), _widest(points))
    return Smoother(_middles(points)[chosen], points["year"][chosen], sizes, bandwidth)


def _follow_cohorts(smoother: Smoother, ages: Ints, years: Ints, span: tuple[float, float]) -> Observations:
    """List the observations of Kasajima and others' regression: each birth cohort, in each year at a modelled age.

    Each gets the smoothing weights that follow it from month to month, and counts in the regression by its months.
    """
    months_by_year = _month_boundaries(years, span)
    earliest_birth = span[0] - ages[-1] - 1
    first_cohort = int(earliest_birth // COHORT_YEARS * COHORT_YEARS)
    latest_birth = int(span[1]) - ages[0]
    born, observed_years, observed_ages, weights = [], [], [], []
    for cohort in range(first_cohort, latest_birth + 1, COHORT_YEARS):
        for year, times in months_by_year.items():
            age = times.mean() - cohort - COHORT_YEARS / 2
            if ages[0] <= age <= ages[-1] + 1:
                born.append(cohort)
                observed_years.append(year)
                observed_ages.append(age)
                weights.append(smoother.weights(times - cohort - COHORT_YEARS / 2, times))

    months = np.array([len(by_boundary) - 1 for by_boundary in weights])
    # Observations with as many months are stacked, so that they can be smoothed together.
    monthly = []
    for count in np.unique(months):
        places = np.flatnonzero(months == count)
        monthly.append((places, np.stack([weights[place] for place in places], axis=1)))

    middle_births = np.array(born) + COHORT_YEARS / 2
    cohorts = np.unique(middle_births)
    terms = regression.design(np.array(observed_ages), middle_births, cohorts)
    solver = regression.solver(terms, months)
    return Observations(np.array(born), np.array(observed_years), np.array(observed_ages), monthly, solver, cohorts)


def _month_boundaries(years: Ints, span: tuple[float, float]) -> dict[int, Floats]:
    """Cut the span into months. Give, for each year in which any begin, the start of each and the end of the last."""
    months = round((span[1] - span[0]) / MONTH)
    boundaries = span[0] + MONTH * np.arange(months + 1)
    year_of_month = np.floor(boundaries[:-1] + _HAIR)
    by_year = {}
    for year in years:
        inside = np.flatnonzero(year_of_month == year)
        if len(inside):
            by_year[year] = boundaries[inside[0] : inside[-1] + 2]
    return by_year
