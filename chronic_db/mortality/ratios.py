"""Hazard ratios that vary with age, and the death rates of states that they imply. Arrays only."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Floats, state_sums

PIVOT_AGE = 65
MOST_FATALITY = 1.0  # per person-year; beyond it, a cause has more deaths than there are people with the condition
_LEAST_RATE = 1e-300  # This stands for a death rate of zero, where it would be divided by.
_LEAST_RATIO = 1e-12  # This stands for a hazard ratio of zero or less, which has no log.


def decades_from_pivot(ages: Floats) -> Floats:
    """Give ages in decades from 65, which is the scale of a log hazard ratio's slope."""
    return (ages - PIVOT_AGE) / 10


@dataclass(frozen=True)
class Ratios:
    """The hazard ratios of a model's conditions, as lines in age. Each array has one entry for each condition.

    Between a condition's youngest and oldest age,  log ratio = level + slope * (age - 65) / 10.
    """

    level: Floats
    slope: Floats
    youngest: Floats
    oldest: Floats
    overlap: float = 0  # added to the log ratio of each condition beyond the most lethal
    listed: Mapping[int, tuple[Floats, Floats]] = field(default_factory=dict)  # by bit: ages and log ratios instead

    def logs(self, ages: Floats) -> Floats:
        """Give each condition's log hazard ratio at these exact ages. Shape (ages, n).

        The log ratio is a line, with `level` at 65 and `slope` for each decade. Below the youngest age that it was
        fitted to, it stays as it is at that age. Above the oldest, it fades to 0 at 110. It never crosses 0, but stays
        on the side where it is at 65. A `listed` ratio is instead log-linear between its ages, and constant outside.
        """
        age = np.minimum(ages, OLDEST)[:, None]
        age_on_line = np.clip(age, self.youngest, self.oldest)
        line = self.level + self.slope * (age_on_line - PIVOT_AGE) / 10
        line = np.where(self.level >= 0, np.maximum(line, 0), np.minimum(line, 0))
        years_faded = np.maximum(age - self.oldest, 0)
        years_to_fade = np.maximum(OLDEST - self.oldest, 1)
        logs = line * (1 - years_faded / years_to_fade)
        for bit, (listed_ages, listed_logs) in self.listed.items():
            logs[:, bit] = np.interp(ages, listed_ages, listed_logs)
        return logs


def relative_hazards(logs: Floats, overlap: Floats | float) -> Floats:
    """Give each state's death rate over that of the healthy, from the conditions' log hazard ratios.

    The ratios of a state's conditions multiply. An `overlap`, which is negative, is added to every log ratio but the
    state's largest, though it stops at a ratio of 1, and leaves a lower one alone: a further condition does not
    protect.

    `logs` is shaped (..., n), `overlap` (...), and the result (..., 2**n).
    """
    if not np.any(overlap):
        return np.exp(state_sums(0.0, logs))
    # Every ratio is trimmed, and each state then gets back the largest of its conditions' cuts. A larger ratio never
    # has a smaller cut, so that is the cut of its largest ratio.
    floor = np.minimum(logs, 0)
    trimmed = np.maximum(logs + np.asarray(overlap)[..., None], floor)
    cuts = logs - trimmed
    largest_cut = np.zeros((*logs.shape[:-1], 1))
    for bit in range(logs.shape[-1]):  # Each condition doubles the states: those without it, and then those with it.
        with_condition = np.maximum(largest_cut, cuts[..., bit, None])
        largest_cut = np.concatenate([largest_cut, with_condition], axis=-1)
    return np.exp(state_sums(0.0, trimmed) + largest_cut)


def state_death_rates(base: Floats, fatality: Floats, overlap: float | None) -> Floats:
    """Give each state's death rate (..., 2**n), from the healthy's (...) and what each condition alone adds (..., n).

    If `overlap` is None, as it is for deaths by cause, the conditions' `fatality` adds up. Otherwise each condition has
    the hazard ratio  1 + fatality / base,  and the ratios multiply as in `relative_hazards`.
    """
    if overlap is None:
        return state_sums(base, fatality)
    ratios = 1 + fatality / np.maximum(base, _LEAST_RATE)[..., None]
    logs = np.log(np.maximum(ratios, _LEAST_RATIO))
    return base[..., None] * relative_hazards(logs, overlap)
