"""Local polynomial smoothing over age and time. The smoothers are linear, so one matrix serves every cell of every
pair table, and the smoothed tables still agree on their margins."""

import numpy as np

from chronic_db.states import Floats

# Powers of age and time, in years, and a ridge penalty in people: a term comes in once the sample can show it.
_TERMS = ((0, 0, 0), (1, 0, 1e-6), (0, 1, 1e-6), (2, 0, 1e3), (3, 0, 4e9), (1, 1, 2.5e6), (2, 1, 1e10), (0, 2, 3e7))
TIME_BANDWIDTH = 10
_AGE_BANDWIDTH_OF_RATES = 2  # a kernel about four years wide, as in the paper


def age_bandwidth(people_per_year_of_age: float) -> float:
    """Small surveys borrow from cohorts further away."""
    return float(np.clip(14 * (people_per_year_of_age / 400) ** (-1 / 7), 5, 25))


def kernel(distance: Floats, bandwidth: float) -> Floats:
    return np.exp(-0.5 * (distance / bandwidth) ** 2)


def local_polynomial(
    ages: Floats, times: Floats, sizes: Floats, at_ages: Floats, at_times: Floats, bandwidth: float
) -> Floats:
    """The weights (targets, points) that turn values at the surveyed points into fitted values at the targets."""
    rows = []
    for first in range(0, len(at_ages), 500):
        age, time = ages - at_ages[first : first + 500, None], times - at_times[first : first + 500, None]
        weights = sizes * kernel(age, bandwidth) * kernel(time, TIME_BANDWIDTH)
        of_ages, of_times = (np.ones_like(age), age, age * age, age * age * age), (1, time, time * time)
        terms = np.stack([of_ages[of_age] * of_times[of_time] for of_age, of_time, _ in _TERMS], axis=1)
        weighted = terms * weights[:, None, :]
        normal = weighted @ terms.transpose(0, 2, 1) + np.diag([penalty for *_, penalty in _TERMS])
        constant = np.linalg.solve(normal, np.eye(len(_TERMS), 1))
        rows.append((constant.transpose(0, 2, 1) @ weighted)[:, 0])
    return np.concatenate(rows)


def smooth_over_age(rates: Floats) -> Floats:
    """A local line through rates whose first axis is single years of age."""
    distance = np.subtract.outer(np.arange(len(rates)), np.arange(len(rates)))
    weights = kernel(distance, _AGE_BANDWIDTH_OF_RATES)
    first, second = ((weights * distance**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = weights * (second - first * distance)
    return np.maximum(np.tensordot(weights / weights.sum(axis=1, keepdims=True), rates, 1), 0)
