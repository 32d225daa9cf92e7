"""Smooth shares over age or year of birth, by a local straight line with Gaussian weights."""

import numpy as np

from chronic_db.states import Floats

_BANDWIDTH, _AT_SIZE = 5.0, 5000  # years, for so many people; it narrows as the fifth root of their number
_BANDWIDTHS = 3.0, 12.0  # the narrowest and the widest


def bandwidth_for(people: float) -> float:
    return float(np.clip(_BANDWIDTH * (max(people, 1) / _AT_SIZE) ** -0.2, *_BANDWIDTHS))


def local_line(people: Floats, reported: Floats, wanted: Floats, bandwidth: float) -> Floats:
    """Weights (wanted, reported) for the counts at each `reported` place, where there are so many `people`.

    Weighted counts of the kinds of people are in proportion to the smoothed shares. Outside the places that have
    anybody, the shares are held.
    """
    seen = reported[people > 0] if people.any() else reported
    distance = reported - np.clip(wanted, seen.min(), seen.max())[:, None]
    near = np.exp(-0.5 * (distance / bandwidth) ** 2)
    total, first_moment, second_moment = ((near * distance**power) @ people for power in range(3))
    steadied = second_moment + total  # as if places varied by a year more, so that one alone gives a level line
    return near * (steadied[:, None] - distance * first_moment[:, None])
