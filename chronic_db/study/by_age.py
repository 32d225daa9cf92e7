"""A number that a study may give once, or at several ages."""

from collections.abc import Mapping

import numpy as np

from chronic_db.states import Floats

ByAge = float | Mapping[str, float]


def at_ages(number: ByAge | None, ages: Floats) -> Floats:
    """It is log-linear between the ages that are given, and is held outside them. One that is not given is 0.

    Zero has no logarithm, so a number goes to or from zero along a straight line.
    """
    if not isinstance(number, Mapping):
        return np.full(np.shape(ages), number or 0, float)
    given, values = [int(age) for age in number], np.array(list(number.values()), float)
    beside_zero = np.interp(ages, given, values == 0) > 0
    log_linear = np.exp(np.interp(ages, given, np.log(np.where(values > 0, values, 1))))
    return np.where(beside_zero, np.interp(ages, given, values), log_linear)


def is_ever_above_zero(number: ByAge | None) -> bool:
    return any(number.values()) if isinstance(number, Mapping) else bool(number)
