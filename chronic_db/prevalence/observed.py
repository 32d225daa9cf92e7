"""What the surfaces are fitted to: the points of every wave and table, with their counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronic_db.constants import OLDEST, RECALL_YEARS
from chronic_db.evidence import Evidence
from chronic_db.prevalence.sample import Counts, Sample
from chronic_db.prevalence.sources import Origin, leading_first, origins_of
from chronic_db.states import Arrays, Flags, Floats, Ints

_INTO_A_BAND = 15  # years: how far past its first age a table's band is taken to show anything


@dataclass(frozen=True)
class Observed:
    """The data behind a study's surfaces. A point is a wave, a sex and a reported age, which may be a band."""

    evidence: Evidence
    points: Arrays  # rows of `surface_point`, and then the points of the tables
    samples: dict[str, Sample]  # by subgroup, with `all` first
    excess: Floats  # (SEXES, ages 0 to 110, n): the death rate of people with each condition, less everybody's
    used: Flags  # (points,): which are fitted, since a test of the forecast hides the later waves

    @cached_property
    def counts(self) -> dict[str, Counts]:
        """Each subgroup's effective counts in the data as they stand, with no resampling."""
        return {name: sample.counts(self.evidence.design, None) for name, sample in self.samples.items()}

    @cached_property
    def origins(self) -> list[list[Origin]]:
        """The sources of each condition, by bit. The first of them is the one at whose level results are given."""
        by_condition = []
        for bit in range(len(self.evidence.study.bit_order)):
            origins = origins_of(self.evidence, self.points, self.samples["all"].tables, bit)
            by_condition.append(leading_first(origins, self.points, self.used))
        return by_condition

    def shown(self, bit: int, subgroup: str = "all") -> Flags:
        """Mark each point in use (a wave, sex and age) at which anybody in a subgroup was asked about a condition."""
        return self.used & (self.counts[subgroup].people[:, bit] > 0)

    @cached_property
    def in_single_years(self) -> Floats:
        """The share of each point's people who are of each single year of age. Shape (points, ages 0 to 110).

        A table's band is divided as the population of its year is, if the study has that. Other bands are divided as
        the life table's people are.
        """
        points = self.points
        years = np.where(self.in_table, points["year"], 0)  # 0 asks for the life table
        return self.evidence.split_bands_as_counted(points["female"], points["age"], points["last_age"], years)

    @cached_property
    def middles(self) -> Floats:
        """The mean exact age of each point's people."""
        return self.in_single_years @ (np.arange(OLDEST + 1) + 0.5)

    def by_age(self, bit: int) -> tuple[Floats, Floats, Flags]:
        """List the people asked about a condition in groups: each group's size, its age, and whether it is of women.

        A survey's point is one group, at its mean age. A table's point has a group for each year of its band, since an
        open band is often all that shows old age. But no such group is taken to be more than _INTO_A_BAND years past
        the start of its band.

        A point is one wave, sex and reported age. The sizes are effective numbers of people.
        """
        people = self.counts["all"].people[:, bit] * self.used
        female = self.points["female"]
        in_survey = ~self.in_table
        table_point, age = self._years_in_tables
        table_people = people[table_point] * self.in_single_years[table_point, age]
        table_ages = np.minimum(age + 0.5, self.points["age"][table_point] + _INTO_A_BAND)
        return (
            np.append(people[in_survey], table_people),
            np.append(self.middles[in_survey], table_ages),
            np.append(female[in_survey], female[table_point]),
        )

    @cached_property
    def _years_in_tables(self) -> tuple[Ints, ...]:
        """The point and the age of each single year that a table's band holds."""
        return np.nonzero(self.in_single_years * self.in_table[:, None])

    @property
    def in_table(self) -> Flags:
        """Whether each point is from a published table. Their waves are numbered after the survey's."""
        return self.points["wave_id"] >= len(self.evidence.study.survey)

    def years_recalled(self, bit: int) -> Floats:
        """Give the years over which each point's onsets count as recent, on average over its people.

        That is RECALL_YEARS, unless ages at onset come in bands and the point looks back to the start of one.
        """
        return np.nan_to_num(self.middles - self.points["recall_start"][:, bit], nan=RECALL_YEARS)

    @property
    def times(self) -> Floats:
        """The time of each point in use."""
        return self.points["year"][self.used]
