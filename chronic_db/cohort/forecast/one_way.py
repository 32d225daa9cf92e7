"""Each condition's prevalence carried forward by itself, without the others: what the whole forecast comes to, nearly.

It gives the health of people too young to be in the forecast yet, and makes it cheap to test the forecast from every
wave.
"""

import numpy as np

from chronic_db import two_state
from chronic_db.cohort.estimate.marginal import Marginal
from chronic_db.prevalence.joint import bounded
from chronic_db.states import Floats, Ints


def project_each_alone(
    marginal: Marginal, ages: Ints, times: Floats, excess: Floats, start: float, on_onset: Floats
) -> Floats:
    """Prevalence p at `ages` on each of some 1 Januaries from `start`. Shape (years, ages, n).

        -d ln(1 - p) / dt = incidence - p * excess - recovery * p / (1 - p)

    Incidence is the surface's, averaged over `times`; `excess` (ages, n) is deaths with the condition less those
    without, and `on_onset` (years, n) is any trend. People reach the first age as those at the start had.
    """
    before, after = marginal.at(ages, times - 0.5), marginal.at(ages, times - 0.5, later=1)
    mean, recovery = (before + after) / 2, marginal.recovery[ages]
    incidence = np.log((1 - before) / (1 - after)).mean(axis=1) + excess * mean.mean(axis=1)
    incidence = np.maximum(incidence + recovery * (mean / (1 - mean)).mean(axis=1), 0)
    projected = np.tile(marginal.at(ages, np.array([start]))[:, 0], (len(on_onset), 1, 1))
    for year, factors in enumerate(on_onset[:-1]):
        now = projected[year]
        midway = now + (1 - now) * (factors * incidence - excess * now) / 2
        lasting = 1 - (1 - now) * np.exp(excess * midway - factors * incidence)
        # Where people recover, the excess deaths take cases away as more recoveries would.
        falls_ill, leaves = two_state.chances(factors * incidence, np.maximum(recovery + excess * (1 - now), 0))
        passing = now * (1 - leaves) + (1 - now) * falls_ill
        projected[year + 1, 1:] = bounded(np.where(recovery > 0, passing, lasting))[:-1]
    return projected
