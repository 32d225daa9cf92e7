"""Local polynomial smoothing over age and time. The smoothers are linear, so one matrix serves every cell of every
pair table, and the smoothed tables still agree on their margins."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.cohort.estimate.balance import MONTH
from chronic_db.states import Floats

TIME_BANDWIDTH = 10  # years: the standard deviation of the kernel over time
_AGE_BANDWIDTH_OF_RATES = 2  # years: a kernel about four years wide, as in the paper
_TARGETS_AT_ONCE = 500  # bounds the memory used

# The bandwidth over age is 14 years for 400 people per year of age, and follows the seventh root of that number.
_USUAL_BANDWIDTH, _USUAL_PEOPLE, _BANDWIDTH_POWER = 14, 400, -1 / 7
_NARROWEST, _WIDEST = 5, 25


class _Term(NamedTuple):
    """age**of_age * time**of_time, both in years from the target.

    `ridge` is a prior on its coefficient, in people: the term comes in once sum(people * term**2) passes it.
    """

    of_age: int
    of_time: int
    ridge: float


def _term(of_age: int, of_time: int, people: float) -> _Term:
    """A term that counts half when this many people lie a decade from the target in age and in time."""
    return _Term(of_age, of_time, people * 10 ** (2 * (of_age + of_time)))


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
    """Small surveys borrow from cohorts further away."""
    bandwidth = _USUAL_BANDWIDTH * (people_per_year_of_age / _USUAL_PEOPLE) ** _BANDWIDTH_POWER
    return float(np.clip(bandwidth, _NARROWEST, _WIDEST))


def kernel(distance: Floats, bandwidth: float) -> Floats:
    return np.exp(-0.5 * (distance / bandwidth) ** 2)


@dataclass(frozen=True)
class Smoother:
    """Over some surveyed points. Shapes (points,)."""

    ages: Floats
    times: Floats
    sizes: Floats
    bandwidth: float  # over age

    def weights(self, at_ages: Floats, at_times: Floats) -> Floats:
        """The matrix (targets, points) that turns values at the points into fitted values at the targets.

        No trend is carried past the points' own times, but for the month that a cohort is followed from the last.
        """
        at_times = np.clip(at_times, self.times.min(), self.times.max() + MONTH * bool(np.ptp(self.times)))
        batches = (slice(first, first + _TARGETS_AT_ONCE) for first in range(0, len(at_ages), _TARGETS_AT_ONCE))
        return np.concatenate([self._weights(at_ages[batch], at_times[batch]) for batch in batches])

    def _weights(self, at_ages: Floats, at_times: Floats) -> Floats:
        """The first row of (X'WX + ridge)^-1 X'W: the local polynomial's constant is its value at the target."""
        age, time = self.ages - at_ages[:, None], self.times - at_times[:, None]
        nearness = self.sizes * kernel(age, self.bandwidth) * kernel(time, TIME_BANDWIDTH)
        of_age, of_time = (np.ones_like(age), age, age * age, age * age * age), (1, time, time * time)
        terms = np.stack([of_age[term.of_age] * of_time[term.of_time] for term in _TERMS], axis=1)
        weighted = terms * nearness[:, None, :]
        normal = weighted @ terms.transpose(0, 2, 1) + np.diag([term.ridge for term in _TERMS])
        constant = np.linalg.solve(normal, np.eye(len(_TERMS), 1))
        return (constant.transpose(0, 2, 1) @ weighted)[:, 0]


def smooth_over_age(rates: Floats) -> Floats:
    """A local line through rates whose first axis is single years of age."""
    if len(rates) < 2:
        return rates
    distance = np.subtract.outer(np.arange(len(rates)), np.arange(len(rates)))
    weights = kernel(distance, _AGE_BANDWIDTH_OF_RATES)
    first, second = ((weights * distance**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = weights * (second - first * distance)
    return np.maximum(np.tensordot(weights / weights.sum(axis=1, keepdims=True), rates, 1), 0)
