"""One condition that comes and goes, over a span in which its rates are constant.

With onset i and recovery r over the span, and k = i + r, the share who have it moves towards i / k as exp(-k) does. So

    P(has it at the end | free at the start) = i * (1 - exp(-k)) / k
    P(free at the end | has it at the start) = r * (1 - exp(-k)) / k

See Cox and Miller, The Theory of Stochastic Processes (1965), on the Markov process with two states.
"""

import numpy as np

from chronic_db.states import Floats

_TINY = 1e-12  # This stands for a rate of zero, where it would be divided by.
_SUREST = 0.99  # A chance nearer to 1 than this would take a rate beyond all meaning.
_NEWTON_STEPS = 12  # These are enough even for the surest chance.


def _mean_decay(total: Floats) -> Floats:
    """Give (1 - exp(-k)) / k for the `total` rate k. It is the mean of exp(-k t) over the span, and 1 where k is 0."""
    total = np.maximum(total, _TINY)
    return -np.expm1(-total) / total


def chances(onset: Floats, recovery: Floats) -> tuple[Floats, Floats]:
    """Give the chance that somebody free of the condition has it at the span's end, and that a case is free of it then.

    `onset` and `recovery` are rates times the length of the span. With k their sum, each chance is its own rate times
    (1 - exp(-k)) / k.
    """
    decay = _mean_decay(onset + recovery)
    return onset * decay, recovery * decay


def onset_for(chance: Floats, recovery: Floats) -> Floats:
    """Find the onset at which somebody who is free of the condition has it at the span's end with this chance.

    This undoes `chances`. With k = onset + recovery, Newton's method solves

        chance = onset * decay,   where decay = (1 - exp(-k)) / k
        d chance / d onset = decay + onset * (exp(-k) - decay) / k
    """
    chance = np.minimum(chance, _SUREST)
    onset = chance / _mean_decay(recovery)
    for _ in range(_NEWTON_STEPS):
        total = np.maximum(onset + recovery, _TINY)
        decay = _mean_decay(total)
        slope = decay + onset * (np.exp(-total) - decay) / total
        shortfall = chance - onset * decay
        onset = onset + shortfall / slope
    return onset


def mean_cases(before: Floats, after: Floats, recovery: Floats) -> Floats:
    """Give the mean number of cases over the span, from the numbers at its start and at its end.

    Cases move from one number to the other along exp(-k t), so

        mean = w * before + (1 - w) * after,   where w = 1 / k - exp(-k) / (1 - exp(-k))

    The weight w is a half when k is near 0, and falls as k grows. Recovery alone stands for k = onset + recovery here,
    since onset differs from state to state. That moves the weight by under onset / 12.
    """
    # The weight is the difference of two terms near 1 / rate, so a tinier rate would lose it to rounding.
    rate = np.maximum(recovery, np.sqrt(_TINY))
    weight_of_start = 1 / rate + np.exp(-rate) / np.expm1(-rate)
    return weight_of_start * before + (1 - weight_of_start) * after


def episodes(before: Floats, after: Floats, recovery: Floats) -> Floats:
    """Count the onsets within the span, from the cases at its two ends: their rise, and one more for each recovery."""
    recoveries = recovery * mean_cases(before, after, recovery)
    return np.maximum(after - before + recoveries, 0)
