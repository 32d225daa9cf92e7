"""Local polynomial smoothing over age and time.

`Smoother` is linear, so one matrix serves every cell of every pair table, and the smoothed tables still agree on
their margins.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.cohort.estimate.balance import MONTH
from chronic_db.states import Floats

TIME_BANDWIDTH = 10  # years: the standard deviation of the kernel over time
_AGE_BANDWIDTH_OF_RATES = 2  # years: a kernel about four years wide, as in the paper
_TARGETS_AT_ONCE = 500  # bounds the memory used

# The bandwidth over age is 14 years for 400 people per year of age, and narrows with the seventh root of that number.
_USUAL_BANDWIDTH = 14
_USUAL_PEOPLE = 400
_BANDWIDTH_POWER = -1 / 7
_NARROWEST, _WIDEST = 5, 25  # years


class _Term(NamedTuple):
    """One term of the local polynomial: age**of_age * time**of_time, with both in years from the target.

    `ridge` is a prior on its coefficient, in people: the term comes in once sum(people * term**2) passes it.
    """

    of_age: int
    of_time: int
    ridge: float


def _term(of_age: int, of_time: int, people: float) -> _Term:
    """Make a term that counts half when this many people lie a decade from the target in age and in time."""
    a_decade_away = 10 ** (of_age + of_time)  # the term's value there
    return _Term(of_age, of_time, ridge=people * a_decade_away**2)


_TERMS = (
    _term(0, 0, 0),
    _term(1, 0, 1e-8),  # the two slopes are free: their ridge only keeps the equations solvable
    _term(0, 1, 1e-8),
    _term(2, 0, 0.1),
    _term(3, 0, 4000),
    _term(1, 1, 250),
    _term(2, 1, 10_000),
    _term(0, 2, 3000),
)


def age_bandwidth(people_per_year_of_age: float) -> float:
    """Choose the kernel's width over age, in years. It is wider for small surveys, which must borrow from further."""
    bandwidth = _USUAL_BANDWIDTH * (people_per_year_of_age / _USUAL_PEOPLE) ** _BANDWIDTH_POWER
    return float(np.clip(bandwidth, _NARROWEST, _WIDEST))


def kernel(distance: Floats, bandwidth: float) -> Floats:
    """Give Gaussian weights, which are 1 at no distance and have `bandwidth` as their standard deviation."""
    return np.exp(-0.5 * (distance / bandwidth) ** 2)


@dataclass(frozen=True)
class Smoother:
    """Fits a local polynomial to values at surveyed points, which have these ages, times and sample sizes (points,)."""

    ages: Floats
    times: Floats
    sizes: Floats
    bandwidth: float  # over age

    def weights(self, at_ages: Floats, at_times: Floats) -> Floats:
        """Give the matrix (targets, points) that turns values at the points into fitted values at the targets.

        No trend is carried past the points' own times, but for the month that a cohort is followed from the last.
        """
        earliest, latest = self.times.min(), self.times.max()
        if latest > earliest:
            latest = latest + MONTH
        at_times = np.clip(at_times, earliest, latest)
        batches = (slice(first, first + _TARGETS_AT_ONCE) for first in range(0, len(at_ages), _TARGETS_AT_ONCE))
        return np.concatenate([self._weights(at_ages[batch], at_times[batch]) for batch in batches])

    def _weights(self, at_ages: Floats, at_times: Floats) -> Floats:
        """Give the smoothing weights (targets, points) for one batch of targets.

        With X the terms at the points and W their nearness to a target, the polynomial's coefficients are
        (X'WX + ridge)^-1 X'W times the values. Its constant is its value at the target, so the first row is wanted.
        """
        age = self.ages - at_ages[:, None]
        time = self.times - at_times[:, None]
        nearness = self.sizes * kernel(age, self.bandwidth) * kernel(time, TIME_BANDWIDTH)
        age_powers = (np.ones_like(age), age, age * age, age * age * age)
        time_powers = (1, time, time * time)
        terms = np.stack([age_powers[term.of_age] * time_powers[term.of_time] for term in _TERMS], axis=1)  # X'
        weighted = terms * nearness[:, None, :]  # X'W
        normal = weighted @ terms.transpose(0, 2, 1) + np.diag([term.ridge for term in _TERMS])
        # The matrix is symmetric, so the first column of its inverse is also the first row.
        first_column = np.linalg.solve(normal, np.eye(len(_TERMS), 1))
        return (first_column.transpose(0, 2, 1) @ weighted)[:, 0]


def smooth_over_age(rates: Floats) -> Floats:
    """Smooth death rates along their first axis, of single years of age, by a local line that is kept above zero.

    An age at distance d weighs in proportion to kernel(d) * (S2 - S1 * d), where Sk is the sum of kernel(d) * d**k.
    """
    if len(rates) < 2:
        return rates
    distance = np.subtract.outer(np.arange(len(rates)), np.arange(len(rates)))
    nearness = kernel(distance, _AGE_BANDWIDTH_OF_RATES)
    first_moment = (nearness * distance).sum(axis=1, keepdims=True)
    second_moment = (nearness * distance**2).sum(axis=1, keepdims=True)
    weights = nearness * (second_moment - first_moment * distance)
    weights = weights / weights.sum(axis=1, keepdims=True)
    return np.maximum(np.tensordot(weights, rates, 1), 0)
