"""The prior by which a subgroup's surface borrows from everybody's.

    the subgroup's coefficients = everybody's + its own departures

Departures fall into a few blocks, such as the level, the slope in age and the trend. The width of each block's prior is
learnt from all the subgroups together. So a small subgroup keeps only as much of its own departure as the differences
among the subgroups make believable, and a large one keeps nearly all of it.
"""

import numpy as np

from chronic_db.prevalence.surface import Prior
from chronic_db.prevalence.terms import BLOCKS
from chronic_db.states import Floats

# For each of everybody's blocks but the level: its departures' block, and the factor on its terms' scales there.
_DEPARTURES = {
    "level_wiggle": ("own_wiggle", 1),
    "gap_wiggle": ("own_wiggle", 1),
    "trend": ("own_trend", 1),
    "trend_shape": ("own_trend", 0.5),
    "trend_wiggle": ("own_trend", 0.1),
    "bend": ("own_bend", 1),
    "turn": (
        "own_bend",
        0,
    ),  # a subgroup turns with everybody: a sharp turn of its own is more often a change in counting
    "break": ("own_break", 1),
    "wave": ("own_wave", 1),
}
# The level's six terms are a parabola in age, and the same for the gap between the sexes.
_OF_LEVEL = (("own_level", 1), ("own_age", 1), ("own_age", 0.5), ("own_sex", 1), ("own_sex", 0.5), ("own_sex", 0.25))


def departure_prior(everybody: Prior, coefficients: Floats) -> Prior:
    """A term that is left out of everybody's surface is left out here too."""
    departures = list(_OF_LEVEL)
    for block, scale in zip(everybody.block[len(_OF_LEVEL) :], everybody.scale[len(_OF_LEVEL) :]):
        name, factor = _DEPARTURES[BLOCKS[block]]
        departures.append((name, factor * scale))
    blocks = np.array([BLOCKS.index(name) for name, _ in departures])
    return Prior(blocks, np.array([scale for _, scale in departures]), coefficients)
