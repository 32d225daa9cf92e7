"""Smooth shares over age or year of birth, by a local straight line with Gaussian weights."""

import numpy as np

from chronic_db.states import Floats

_USUAL_BANDWIDTH = 5.0  # years, for a sample of the usual size
_USUAL_SIZE = 5000  # people
_NARROWEST = 3.0  # years
_WIDEST = 12.0


def bandwidth_for(people: float) -> float:
    """Give the bandwidth, in years, for smoothing a sample of so many people. It narrows as their fifth root."""
    relative_size = max(people, 1) / _USUAL_SIZE
    bandwidth = _USUAL_BANDWIDTH * relative_size ** (-1 / 5)
    return float(np.clip(bandwidth, _NARROWEST, _WIDEST))


def local_line(people: Floats, reported: Floats, wanted: Floats, bandwidth: float) -> Floats:
    """Give the weights that smooth counts at the `reported` ages into shares at the `wanted` ages.

    Years of birth serve as well as ages. `people` is the total count at each reported age. The weights are shaped
    (wanted, reported), and `weights @ counts` is in proportion to the smoothed shares, so the caller must scale it to
    add up to 1. Past the youngest and oldest ages that have anybody, the shares stay as they are there.

    These are the weights of a least-squares line through the nearby ages. With d the distance from the wanted age,

        kernel = exp(-(d / bandwidth)**2 / 2)
        S(k) = the sum over reported ages of people * kernel * d**k
        weight = kernel * (S(2) + S(0) - d * S(1))

    The extra S(0) acts as if the ages had a variance of one more, so that a single age gives a level line.
    """
    seen = reported[people > 0] if people.any() else reported
    centres = np.clip(wanted, seen.min(), seen.max())
    distance = reported - centres[:, None]
    kernel = np.exp(-0.5 * (distance / bandwidth) ** 2)
    total = kernel @ people
    first_moment = (kernel * distance) @ people
    second_moment = (kernel * distance**2) @ people
    steadied_moment = second_moment + total
    return kernel * (steadied_moment[:, None] - distance * first_moment[:, None])
