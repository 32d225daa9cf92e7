"""Fitted surfaces, read at any age and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.prevalence.between_waves import spline_weights
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.terms import Terms
from chronic_db.states import Flags, Floats, expit

FEWEST_WAVES = 3  # to show anything but a straight trend
_EDGE_YEARS = 10  # of age, whose slope is carried on below the youngest that a condition's sources have


@dataclass(frozen=True)
class Curves:
    """One subgroup's surfaces, in the survey or in one replicate."""

    terms: Terms
    coefficients: Floats  # (n, terms)
    from_waves: Flags  # (n,): whether the waves show the condition's change over time
    youngest: Floats  # (n,): where its sources start later than the study's ages or another condition's; else 0

    @classmethod
    def side_by_side(cls, several: Sequence["Curves"]) -> "Curves":
        """Join several runs' curves, as if they were further conditions. Reading them together is far faster."""
        return cls(
            several[0].terms,
            np.concatenate([one.coefficients for one in several]),
            np.concatenate([one.from_waves for one in several]),
            np.concatenate([one.youngest for one in several]),
        )

    def _logits(self, sex: str, ages: Floats, times: Floats) -> Floats:
        """Below a condition's youngest age they go on in a straight line, which never rises towards youth."""
        logits = self.terms.logits(self.coefficients, sex == "female", ages, times)
        for bit in np.flatnonzero(self.youngest > ages.min()):
            edge = self.youngest[bit] + np.array([0, _EDGE_YEARS])
            at_edge, further = self.terms.logits(self.coefficients[[bit]], sex == "female", edge, times)[..., 0]
            below = ages < edge[0]
            per_year = np.maximum(further - at_edge, 0) / _EDGE_YEARS
            logits[below, :, bit] = at_edge - per_year * (edge[0] - ages[below, None])
        return logits

    def at(self, sex: str, ages: Floats, times: Floats) -> Floats:
        """Prevalence at exact ages and times, by the latest question. Shape (ages, times, n)."""
        times, waves = np.asarray(times, float), self.terms.waves
        prevalence = expit(self._logits(sex, ages, times))
        if len(waves) >= FEWEST_WAVES and self.from_waves.any():
            hazards = np.logaddexp(0, self._logits(sex, ages, waves))
            prevalence = np.where(self.from_waves, -np.expm1(-spline_weights(waves, times) @ hazards), prevalence)
        return bounded(prevalence)


def prevalence_in_runs(runs: Sequence[Curves], sex: str, ages: Floats, times: Floats) -> Floats:
    """Read each run's curves, as `Curves.at` does. Shape (runs, ages, times, n)."""
    together = Curves.side_by_side(runs).at(sex, ages, times)
    return np.stack(np.split(together, len(runs), axis=-1))
