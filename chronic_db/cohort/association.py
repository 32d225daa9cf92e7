"""Calibrate how strongly conditions bring each other on.

The published estimator takes a state's incidence as the mean over n - 1 pair tables, which dilutes each other
condition's effect n - 1 times, so its forecasts have too few people with several. One factor for each pair of
conditions, the same at all ages and in both directions, brings the flow into having both to that pair's own balance.
"""

import numpy as np

from chronic_db.cohort.joint import others
from chronic_db.states import Floats, bits, state_sums

_PENALTY = 1 / 0.5**2  # a prior of a half on each log factor
_MOST = 2.0


def pair_factors(onsets: list[Floats], cases: Floats, inflow: Floats) -> Floats:
    """Log factors (n, n), by a penalised log-linear fit.

    `onsets` says, for each condition, how its new cases at each age divide among states (ages, 2**(n - 1)) as it
    stands; `cases` (ages, n) is their number, and `inflow` (n, n) the number who should come to have each pair.
    """
    n = len(onsets)
    has, upper = bits(n - 1), np.triu_indices(n, 1)
    number = np.zeros((n, n), int)
    number[upper] = np.arange(len(upper[0]))
    places = [(number + number.T)[bit, others(n, bit)] for bit in range(n)]
    logs = np.zeros(len(upper[0]))
    for _ in range(50):
        gradient, curvature = inflow[upper] - _PENALTY * logs, _PENALTY * np.eye(len(logs))
        for bit, (shape, place) in enumerate(zip(onsets, places)):
            factors = np.exp(state_sums(0.0, logs[place]))
            by_state = (cases[:, bit] / (shape @ factors)) @ shape * factors
            with_each = by_state @ has
            gradient[place] -= with_each
            spread = has.T @ (has * by_state[:, None]) - np.outer(with_each, with_each) / max(by_state.sum(), 1e-300)
            curvature[np.ix_(place, place)] += spread
        step = np.linalg.solve(curvature, gradient)
        logs, before = np.clip(logs + step / max(1, np.abs(step).max()), -_MOST, _MOST), logs
        if np.abs(logs - before).max() < 1e-4:
            break
    return logs[number + number.T] * (1 - np.eye(n))
