"""One condition that comes and goes, over a span in which its rates are constant.

With onset i and recovery r over the span, and k = i + r, the share who have it moves towards i / k as exp(-k) does. So

    P(has it at the end | free at the start) = i * (1 - exp(-k)) / k
    P(free at the end | has it at the start) = r * (1 - exp(-k)) / k

See Cox and Miller, The Theory of Stochastic Processes (1965), on the Markov process with two states.
"""

import numpy as np

from chronic_db.states import Floats

_TINY = 1e-12  # stands for a rate of zero below a fraction line
_SUREST = 0.99  # a chance nearer to 1 than this would take a rate beyond all meaning
_NEWTON_STEPS = 12  # enough for that surest chance


def _mean_decay(total: Floats) -> Floats:
    """(1 - exp(-k)) / k, which is 1 where k is 0."""
    total = np.maximum(total, _TINY)
    return -np.expm1(-total) / total


def chances(onset: Floats, recovery: Floats) -> tuple[Floats, Floats]:
    """The two probabilities above."""
    decay = _mean_decay(onset + recovery)
    return onset * decay, recovery * decay


def onset_for(chance: Floats, recovery: Floats) -> Floats:
    """The onset at which somebody who is free of it has it at the end with this chance, by Newton's method."""
    chance = np.minimum(chance, _SUREST)
    onset = chance / _mean_decay(recovery)
    for _ in range(_NEWTON_STEPS):
        total = np.maximum(onset + recovery, _TINY)
        decay = _mean_decay(total)
        slope = decay + onset * (np.exp(-total) - decay) / total
        onset = onset + (chance - onset * decay) / slope
    return onset


def mean_cases(before: Floats, after: Floats, recovery: Floats) -> Floats:
    """The people who have it, on average over the span. The faster recovery is, the sooner they are as at its end.

    Recovery stands for k here, since onset differs from state to state. That moves the weight by under onset / 12.
    """
    rate = np.maximum(recovery, np.sqrt(_TINY))
    weight_of_start = 1 / rate + np.exp(-rate) / np.expm1(-rate)
    return weight_of_start * before + (1 - weight_of_start) * after


def episodes(before: Floats, after: Floats, recovery: Floats) -> Floats:
    """The onsets within the span: the rise in cases, and one more for each recovery."""
    return np.maximum(after - before + recovery * mean_cases(before, after, recovery), 0)
