"""The rates that drive a forecast or a simulation, for one sex, and what scenarios do to them.

A rate for age a is for the year that starts on a 1 January when people are a.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.mortality.ratios import state_death_rates
from chronic_db.states import Floats
from chronic_db.store.connection import Row
from chronic_db.study.schema import OLDEST


@dataclass(frozen=True)
class Rates:
    first_age: int
    onset: Floats  # (modelled ages, n, 2**(n - 1)), in the order of joint.free_of
    base: Floats  # (ages to 109,): the death rate of the healthy
    fatality: Floats  # (ages to 109, n): what each condition adds to it, had alone
    overlap: float | None  # None if fatality adds up; otherwise ratios multiply, as in mortality.ratios
    cycles: int  # in a year
    held: bool  # nobody falls ill past the modelled ages

    @property
    def n(self) -> int:
        return self.onset.shape[1]

    def hazards(self, age: int, factors: Floats | None = None) -> tuple[Floats, Floats]:
        """Per cycle: onset (n, 2**(n - 1)), and death (2**n,) for each half of it. `factors` is from Changes.at."""
        on_onset, on_fatality = np.ones((2, self.n)) if factors is None else factors
        index = age - self.first_age
        if self.held and index >= len(self.onset) - 1:
            on_onset = np.zeros(self.n)
        onset = self.onset[min(index, len(self.onset) - 1)] * (on_onset / self.cycles)[:, None]
        return onset, self.death_rates(age, on_fatality) / (2 * self.cycles)

    def death_rates(self, age: int, on_fatality: Floats | float = 1) -> Floats:
        index = age - self.first_age
        return state_death_rates(np.asarray(self.base[index]), self.fatality[index] * on_fatality, self.overlap)


class Changes:
    """One scenario's rows of `scenario_change`, for one sex. Years count from the forecast's start."""

    def __init__(self, rows: Sequence[Row] = (), sex: str = "", start: int = 0) -> None:
        self._rows = [
            row | {"from": max((row["from_year"] or start) - start, 0)} for row in rows if row["sex"] in (None, sex)
        ]
        self.turns = sorted({0, *(row["from"] for row in self._rows)})  # the years in which something comes into force

    def at(self, year: int, age: int, n: int) -> Floats:
        """Factors on each condition's onset and on its fatality. Shape (2, n)."""
        factors = np.ones((2, n))
        for row in self._rows:
            if row["from"] <= year and row["first_age"] <= min(age, OLDEST) <= row["last_age"]:
                factors[:, row["mask"].bit_length() - 1] *= row["incidence"], row["mortality"] * row["excess_mortality"]
        return factors
