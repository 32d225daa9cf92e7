"""A population's life tables by sex and period, and the choice among them for the years that a study needs."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.demography import actuarial
from chronic_db.demography.actuarial import LifeTable
from chronic_db.demography.age_tables import read_series
from chronic_db.demography.life_table_figures import complete_table
from chronic_db.demography.periods import Period, period_label, years_label
from chronic_db.demography.series import Series, SeriesByKey
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import PeriodTable


@dataclass
class LifeTables:
    """The life tables of one population, by sex and period. Each is completed when it is first asked for."""

    workspace: Workspace
    series: dict[tuple[str, Period | None], Series]
    place: str
    period: list[int] | None  # the first and last years that the study picks
    ages: tuple[int, int]  # those that the study models

    def __post_init__(self) -> None:
        self._done: dict[tuple[str, Period | None], LifeTable] = {}
        self._lacking: dict[str, set[int]] = {}

    def _periods(self, sex: str) -> list[Period | None]:
        """List the periods that have a table for a sex. None stands for a table with no date."""
        periods = [period for of, period in self.series if of == sex]
        if not periods:
            raise InputError(
                f"{self.place}: the survey has {sex}s, and the life table has none. Add their table, or leave them"
                " out with `where` in [[survey]]. If the file has them under another label, give it, as in"
                f' sexes = {{ {sex} = "LABEL" }}.'
            )
        return periods

    def _table(self, sex: str, period: Period | None) -> LifeTable:
        """Give the complete table for a sex and period. It is made and checked only the first time."""
        if (sex, period) not in self._done:
            self._done[sex, period] = complete_table(self.workspace, self.series[sex, period], self.ages)
        return self._done[sex, period]

    def _nearest(self, sex: str, year: int) -> tuple[Period | None, bool]:
        """Give the period nearest to a year, and whether it covers the year. A table with no date covers any."""
        dated = [period for period in self._periods(sex) if period]
        if not dated:
            return None, True
        covering = [(first, last) for first, last in dated if first <= year <= last]
        nearest = min(covering or dated, key=lambda period: abs(sum(period) / 2 - year))
        return nearest, bool(covering)

    def chosen(self, sex: str, otherwise: list[int] | None = None) -> LifeTable:
        """Give the table for the study's `year`, or the mean of the tables for its `years`.

        If the study picks none, a sex's only table serves; failing that, the mean over `otherwise`, a first and last
        year.
        """
        periods = self._periods(sex)
        span = period_label(self.span(sex))
        if not self.period and len(periods) == 1:
            return self._table(sex, periods[0])
        if not self.period and otherwise:
            return actuarial.mean_of([self.of_year(sex, year) for year in range(otherwise[0], otherwise[1] + 1)])
        if not self.period:
            raise InputError(
                f"{self.place}: the life table covers {span}. Pick its `year`, or `years = [first, last]`."
            )
        first, last = self.period[0], self.period[1]
        if (first, last) in periods:
            return self._table(sex, (first, last))
        nearest = {year: self._nearest(sex, year) for year in range(first, last + 1)}
        if lacking := [year for year, (_, covered) in nearest.items() if not covered]:
            raise InputError(f"{self.place}: the life table has no {listing(lacking)} for {sex}s. Pick from {span}.")
        return actuarial.mean_of([self._table(sex, period) for period, _ in nearest.values()])

    def years_chosen(self, sex: str) -> Period | None:
        """Give the years of the table that `chosen` gives, if the study or the file says them."""
        self.chosen(sex)  # raises an error if there is no such table
        return (self.period[0], self.period[1]) if self.period else self._periods(sex)[0]

    def span(self, sex: str) -> Period | None:
        """Give the first and last years that a sex's tables cover, or None if they have no dates."""
        dated = sorted(period for period in self._periods(sex) if period)
        return (dated[0][0], dated[-1][1]) if dated else None

    def between_years(self, sex: str, year: int) -> LifeTable:
        """Interpolate a year's table between the two whose periods have their middles on either side of it.

        Mortality then changes smoothly over a run of years. Before the first middle or after the last, that table
        serves.
        """
        middles = {sum(period) / 2: period for period in self._periods(sex) if period}
        before = max((middle for middle in middles if middle <= year), default=min(middles))
        after = min((middle for middle in middles if middle >= year), default=before)
        share = (year - before) / (after - before) if after > before else 0
        return actuarial.mean_of([self._table(sex, middles[one]) for one in (before, after)], [1 - share, share])

    def of_year(self, sex: str, year: int, quiet: bool = False) -> LifeTable:
        """Give the table that covers a year. Failing that, give the nearest, with a warning unless `quiet`."""
        period, covered = self._nearest(sex, year)
        if not covered and not quiet:
            self._lacking.setdefault(sex, set()).add(year)
            message = (
                f"There is no table for {years_label(self._lacking[sex])}. The life tables cover"
                f" {period_label(self.span(sex))}, and the nearest stands in."
            )
            self.workspace.warn_anew("life_table_years", f"{sex}s", message)
        return self._table(sex, period)


def read_life_tables(
    workspace: Workspace, inputs: Inputs, section: PeriodTable, heading: str, ages: tuple[int, int]
) -> dict[str, LifeTables]:
    """Read a section's life tables, by subgroup. A table that names no subgroup is under "all"."""
    found: SeriesByKey = read_series(workspace, inputs, section, heading, "life_table")
    grouped: dict[str, dict[tuple[str, Period | None], Series]] = {}
    for (subgroup, sex, period), series in found.items():
        grouped.setdefault(subgroup or "all", {})[sex, period] = series
    return {
        name: LifeTables(workspace, series, inputs.place(heading), section.period, ages)
        for name, series in grouped.items()
    }


def write_life_table(workspace: Workspace, subgroup: str, sex: str, table: LifeTable) -> None:
    """Add a table's rows to the relation `life_table`, from its first age to 110."""
    columns = {name: getattr(table, name)[table.first_age :] for name in ("qx", "lx", "person_years", "ex")}
    workspace.write(
        "life_table", {"subgroup": subgroup, "sex": sex, "age": np.arange(table.first_age, OLDEST + 1), **columns}
    )
