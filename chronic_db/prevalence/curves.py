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
    """One subgroup's prevalence of every condition over sex, age and time, in the survey or in one replicate."""

    terms: Terms
    coefficients: Floats  # (n, terms)
    from_waves: Flags  # (n,): whether the waves show the condition's change over time
    youngest: Floats  # (n,): its sources' first age, if that is later than the study's or another source's; else 0

    @classmethod
    def side_by_side(cls, several: Sequence["Curves"]) -> "Curves":
        """Join several runs' curves, as if they were further conditions. Reading them together is far faster.

        A run is the survey or one of its replicates. All must share the same `terms`.
        """
        return cls(
            several[0].terms,
            np.concatenate([curves.coefficients for curves in several]),
            np.concatenate([curves.from_waves for curves in several]),
            np.concatenate([curves.youngest for curves in several]),
        )

    def _logits(self, sex: str, ages: Floats, times: Floats) -> Floats:
        """Give each condition's log odds at every age in every time. Shape (ages, times, n).

        Below a condition's youngest age, the log odds go on in a straight line, which never rises towards youth.
        """
        female = sex == "female"
        logits = self.terms.logits(self.coefficients, female, ages, times)
        for bit in np.flatnonzero(self.youngest > ages.min()):
            edge = self.youngest[bit]
            two_ages = np.array([edge, edge + _EDGE_YEARS])
            at_edge, at_older = self.terms.logits(self.coefficients[[bit]], female, two_ages, times)[..., 0]
            rise_per_year = np.maximum(at_older - at_edge, 0) / _EDGE_YEARS
            is_below = ages < edge
            years_below = edge - ages[is_below, None]
            logits[is_below, :, bit] = at_edge - rise_per_year * years_below
        return logits

    def at(self, sex: str, ages: Floats, times: Floats) -> Floats:
        """Give each condition's prevalence at exact ages and times, by the latest question. Shape (ages, times, n).

        Where a condition's change comes from three or more waves, its surface is read only at the waves. A spline
        through the cumulative hazard, -ln(1 - prevalence), gives the other times: see between_waves.py.
        """
        times = np.asarray(times, float)
        waves = self.terms.waves
        prevalence = expit(self._logits(sex, ages, times))
        if len(waves) >= FEWEST_WAVES and self.from_waves.any():
            hazard_at_waves = np.logaddexp(0, self._logits(sex, ages, waves))  # ln(1 + odds) = -ln(1 - prevalence)
            hazard = spline_weights(waves, times) @ hazard_at_waves
            prevalence = np.where(self.from_waves, -np.expm1(-hazard), prevalence)
        return bounded(prevalence)


def prevalence_in_runs(runs: Sequence[Curves], sex: str, ages: Floats, times: Floats) -> Floats:
    """Read the prevalence from several runs' curves at once, as `Curves.at` does. Shape (runs, ages, times, n)."""
    together = Curves.side_by_side(runs).at(sex, ages, times)
    return np.stack(np.split(together, len(runs), axis=-1))
