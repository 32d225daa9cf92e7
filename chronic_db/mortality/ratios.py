"""Hazard ratios that vary with age, and the death rates of states that they imply. Arrays only."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Floats, bits, state_sums

PIVOT_AGE = 65
MOST_FATALITY = 1.0  # per person-year; beyond it, a cause has more deaths than there are people with the condition


@dataclass(frozen=True)
class Ratios:
    """Each condition's log ratio is level + slope * (age - 65) / 10 between its youngest and oldest age. Shape (n,)."""

    level: Floats
    slope: Floats
    youngest: Floats
    oldest: Floats
    overlap: float = 0  # added to the log ratio of each condition beyond the most lethal

    def logs(self, ages: Floats) -> Floats:
        """Shape (ages, n). Younger ages hold the youngest's ratio; older ones fade to 1 at 110; none crosses 1."""
        ages = np.minimum(ages, OLDEST)[:, None]
        line = self.level + self.slope * (np.clip(ages, self.youngest, self.oldest) - PIVOT_AGE) / 10
        fading = 1 - np.maximum(ages - self.oldest, 0) / np.maximum(OLDEST - self.oldest, 1)
        return np.where(self.level >= 0, np.maximum(line, 0), np.minimum(line, 0)) * fading


def relative_hazards(logs: Floats, overlap: Floats | float) -> Floats:
    """Each state's death rate over `healthy`'s, from log ratios (..., n) and overlap (...). Shape (..., 2**n).

    Overlap trims every ratio but the state's largest, though never below 1: a further condition does not protect.
    """
    if not np.any(overlap):
        return np.exp(state_sums(0.0, logs))
    trimmed = np.maximum(logs + np.asarray(overlap)[..., None], np.minimum(logs, 0))
    restored = np.zeros((*logs.shape[:-1], 1))
    for bit in range(logs.shape[-1]):
        restored = np.concatenate([restored, np.maximum(restored, (logs - trimmed)[..., bit, None])], axis=-1)
    return np.exp(state_sums(0.0, trimmed) + restored)


def state_death_rates(base: Floats, fatality: Floats, overlap: float | None) -> Floats:
    """From the healthy's rate (...) and what each condition alone adds (..., n). With no overlap, these add up."""
    if overlap is None:
        return state_sums(base, fatality)
    ratios = 1 + fatality / np.maximum(base, 1e-300)[..., None]
    return base[..., None] * relative_hazards(np.log(np.maximum(ratios, 1e-12)), overlap)


def scale_to_survival(shares: Floats, relative: Floats, survival: Floats) -> Floats:
    """The factor λ (...) for which sum(shares * exp(-λ * relative)) is `survival`. Shapes (..., 2**n)."""
    factor = np.zeros(shares.shape[:-1])
    for _ in range(100):  # Newton's method on the log, which is convex, so it climbs to the root from below
        surviving = shares * np.exp(-factor[..., None] * relative)
        total = surviving.sum(axis=-1)
        miss = np.log(total / survival)
        factor = factor + miss * total / (surviving * relative).sum(axis=-1)
        if not (np.abs(miss) > 1e-14).any():
            break
    return np.maximum(factor, 0)


def split_by_cause(shares: Floats, fatality: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """Each state's hazard as a base plus its conditions' `fatality` (..., n), to meet `survival`.

    Also gives the factor that fatality was scaled by: below 1 where the causes alone would exceed all deaths.
    """
    excess = fatality @ bits(fatality.shape[-1]).T
    base = np.log((shares * np.exp(-excess)).sum(axis=-1) / survival)
    factor = np.ones(base.shape)
    if (over := base < 0).any():
        factor[over] = scale_to_survival(shares[over], excess[over] + 1e-9, survival[over])
        excess = np.where(over[..., None], excess + 1e-9, excess)
    return np.maximum(base, 0)[..., None] + factor[..., None] * excess, factor
