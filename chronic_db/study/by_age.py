"""A number that a study may give once, or at several ages."""

from collections.abc import Mapping

import numpy as np

from chronic_db.states import Floats


def at_ages(ratio: float | Mapping[str, float], ages: Floats) -> Floats:
    """A ratio is log-linear between the ages that are given, and is held outside them."""
    listed = ratio if isinstance(ratio, Mapping) else {"0": ratio}
    return np.exp(np.interp(ages, [int(age) for age in listed], np.log(list(listed.values()))))
