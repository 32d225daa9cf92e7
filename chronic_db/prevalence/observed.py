"""What the surfaces are fitted to: the points of every wave and table, with their counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronic_db.constants import OLDEST, RECALL_YEARS
from chronic_db.evidence import Evidence
from chronic_db.prevalence.sample import Counts, Sample
from chronic_db.prevalence.sources import Origin, leading_first, origins_of
from chronic_db.states import Arrays, Flags, Floats, Ints

_INTO_A_BAND = 15  # years


@dataclass(frozen=True)
class Observed:
    evidence: Evidence
    points: Arrays  # rows of `surface_point`
    samples: dict[str, Sample]
    excess: Floats  # (SEXES, ages 0 to 110, n): the death rate of people with each condition, less everybody's
    used: Flags  # (points,): a test of foresight hides the later waves

    @cached_property
    def counts(self) -> dict[str, Counts]:
        return {name: sample.counts(self.evidence.design, None) for name, sample in self.samples.items()}

    @cached_property
    def origins(self) -> list[list[Origin]]:
        """Each condition's sources, with the one that sets its level first."""
        tables, bits = self.samples["all"].tables, range(len(self.evidence.study.bit_order))
        return [
            leading_first(origins_of(self.evidence, self.points, tables, bit), self.points, self.used) for bit in bits
        ]

    def shown(self, bit: int, subgroup: str = "all") -> Flags:
        """The points in use at which anybody was asked about a condition."""
        return self.used & (self.counts[subgroup].people[:, bit] > 0)

    @cached_property
    def in_single_years(self) -> Floats:
        """How each point's people divide among single years of age. Shape (points, ages 0 to 110)."""
        female, first, last = (self.points[key] for key in ("female", "age", "last_age"))
        return self.evidence.split_bands_as_counted(female, first, last, self.points["year"] * self.in_table)

    @cached_property
    def middles(self) -> Floats:
        return self.in_single_years @ (np.arange(OLDEST + 1) + 0.5)

    def by_age(self, bit: int) -> tuple[Floats, Floats, Flags]:
        """The people asked about a condition, with their ages and whether they are women.

        A survey's are at the middle of their reported age. A table's are spread over its bands, since its open band is
        often all that shows old age; but none is counted as more than _INTO_A_BAND years past a band's start.
        """
        people, female = self.counts["all"].people[:, bit] * self.used, self.points["female"]
        point, age = self._years_in_tables
        ages = np.minimum(age + 0.5, self.points["age"][point] + _INTO_A_BAND)
        return (
            np.append(people[~self.in_table], people[point] * self.in_single_years[point, age]),
            np.append(self.middles[~self.in_table], ages),
            np.append(female[~self.in_table], female[point]),
        )

    @cached_property
    def _years_in_tables(self) -> tuple[Ints, ...]:
        """The point and the age of each single year that a table's band holds."""
        return np.nonzero(self.in_single_years * self.in_table[:, None])

    @property
    def in_table(self) -> Flags:
        return self.points["wave_id"] >= len(self.evidence.study.survey)

    def years_recalled(self, bit: int) -> Floats:
        """How far back each point's recent cases reach, on average."""
        return np.nan_to_num(self.middles - self.points["recall_start"][:, bit], nan=RECALL_YEARS)

    @property
    def times(self) -> Floats:
        return self.points["year"][self.used]
