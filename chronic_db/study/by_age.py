"""Evaluate a number that a study may give either once or at several ages."""

from collections.abc import Mapping

import numpy as np

from chronic_db.states import Floats

ByAge = float | Mapping[str, float]


def at_ages(number: ByAge | None, ages: Floats) -> Floats:
    """Give a study's number at each of some ages. A number that the study does not give is 0.

    It is log-linear between the ages that are given, and constant outside them. Zero has no logarithm, so a number goes
    to or from zero along a straight line.
    """
    if not isinstance(number, Mapping):
        return np.full(np.shape(ages), number or 0, float)
    given_ages = [int(age) for age in number]
    values = np.array(list(number.values()), float)
    logs = np.log(np.where(values > 0, values, 1))  # The 1 only stands in for a zero, beside which no log is used.
    log_linear = np.exp(np.interp(ages, given_ages, logs))
    linear = np.interp(ages, given_ages, values)
    beside_zero = np.interp(ages, given_ages, values == 0) > 0
    return np.where(beside_zero, linear, log_linear)


def is_ever_above_zero(number: ByAge | None) -> bool:
    return any(number.values()) if isinstance(number, Mapping) else bool(number)
