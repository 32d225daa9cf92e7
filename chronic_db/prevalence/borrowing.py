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
    # A subgroup turns with everybody: a sharp turn of its own is more often a change in counting.
    "turn": ("own_bend", 0),
    "break": ("own_break", 1),
    "wave": ("own_wave", 1),
}
# The block and the scale of the departure from each of the level's six terms. The first three terms are a parabola in
# age, and the last three are a parabola for the gap between the sexes.
_OF_LEVEL = (("own_level", 1), ("own_age", 1), ("own_age", 0.5), ("own_sex", 1), ("own_sex", 0.5), ("own_sex", 0.25))


def departure_prior(everybody: Prior, coefficients: Floats) -> Prior:
    """Make the subgroups' prior, which is centred on everybody's fitted `coefficients`.

    Each term of the prior `everybody` moves to a block of departures. A term that is left out there is left out here.

    A block is a set of terms whose priors share one width, which is learnt from the data. The blocks of departures have
    widths of their own, which set how far a subgroup may stray from everybody.
    """
    departures = list(_OF_LEVEL)
    after_level = slice(len(_OF_LEVEL), None)
    for block, scale in zip(everybody.block[after_level], everybody.scale[after_level]):
        name, factor = _DEPARTURES[BLOCKS[block]]
        departures.append((name, factor * scale))
    blocks = np.array([BLOCKS.index(name) for name, _ in departures])
    scales = np.array([scale for _, scale in departures])
    return Prior(blocks, scales, centre=coefficients)
