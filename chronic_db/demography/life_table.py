"""Turn a publisher's figures into complete single-year life tables, for the years that a study needs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.demography import actuarial
from chronic_db.demography.actuarial import LifeTable
from chronic_db.demography.age_tables import read_series
from chronic_db.demography.meanings import is_mark
from chronic_db.demography.periods import Period, period_label, without_year, years_label
from chronic_db.demography.series import Series, SeriesByKey
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.records.labels import OPEN, age_label, separated
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import PeriodTable

_AGREEMENT = 0.05  # years, between our life expectancy and the publisher's
_MANY_WRONG = 3  # impossible figures: fewer are slips, and this many suggest another unit
_SCALES = (100, 1_000, 10_000, 100_000, 1_000_000)
_USUAL_RATE_AT_65 = 0.016  # deaths a year; nearly every country's is within a factor of three
_SPARSE_FROM = 95  # from this age a table may run out of people, and so of figures

Ages = list[tuple[int, int]]


@dataclass
class LifeTables:
    """The tables of one population, by sex and period."""

    workspace: Workspace
    series: dict[tuple[str, Period | None], Series]
    place: str
    period: list[int] | None
    ages: tuple[int, int]  # those that the study models

    def __post_init__(self) -> None:
        self._done: dict[tuple[str, Period | None], LifeTable] = {}
        self._lacking: dict[str, set[int]] = {}

    def _periods(self, sex: str) -> list[Period | None]:
        periods = [period for of, period in self.series if of == sex]
        if not periods:
            raise InputError(
                f"{self.place}: the survey has {sex}s, and the life table has none. Add their table, or leave them"
                " out with `where` in [[survey]]."
            )
        return periods

    def _table(self, sex: str, period: Period | None) -> LifeTable:
        if (sex, period) not in self._done:
            self._done[sex, period] = _complete_table(self.workspace, self.series[sex, period], self.ages)
        return self._done[sex, period]

    def _nearest(self, sex: str, year: int) -> tuple[Period | None, bool]:
        """The period nearest to a year, and whether it covers the year."""
        dated = [period for period in self._periods(sex) if period]
        if not dated:
            return None, True
        best = min(dated, key=lambda period: (not period[0] <= year <= period[1], abs(sum(period) / 2 - year)))
        return best, best[0] <= year <= best[1]

    def chosen(self, sex: str, otherwise: list[int] | None = None) -> LifeTable:
        """The table for the study's `year` or `years`."""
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
        if (whole := (self.period[0], self.period[1])) in periods:
            return self._table(sex, whole)
        nearest = {year: self._nearest(sex, year) for year in range(whole[0], whole[1] + 1)}
        if lacking := [year for year, (_, covered) in nearest.items() if not covered]:
            raise InputError(f"{self.place}: the life table has no {listing(lacking)} for {sex}s. Pick from {span}.")
        return actuarial.mean_of([self._table(sex, period) for period, _ in nearest.values()])

    def years_chosen(self, sex: str) -> Period | None:
        """Those of the table that `chosen` gives, if the study or the file says."""
        self.chosen(sex)
        return (self.period[0], self.period[1]) if self.period else self._periods(sex)[0]

    def span(self, sex: str) -> Period | None:
        dated = sorted(period for period in self._periods(sex) if period)
        return (dated[0][0], dated[-1][1]) if dated else None

    def between_years(self, sex: str, year: int) -> LifeTable:
        """For a run of years with no steps in it: between the two tables whose middles lie either side of `year`."""
        middles = {sum(period) / 2: period for period in self._periods(sex) if period}
        before = max((middle for middle in middles if middle <= year), default=min(middles))
        after = min((middle for middle in middles if middle >= year), default=before)
        share = (year - before) / (after - before) if after > before else 0
        return actuarial.mean_of([self._table(sex, middles[one]) for one in (before, after)], [1 - share, share])

    def of_year(self, sex: str, year: int, quiet: bool = False) -> LifeTable:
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
    """By subgroup; a table that names none is for "all"."""
    found: SeriesByKey = read_series(workspace, inputs, section, heading, "life_table")
    grouped: dict[str, dict[tuple[str, Period | None], Series]] = {}
    for (subgroup, sex, period), series in found.items():
        grouped.setdefault(subgroup or "all", {})[sex, period] = series
    return {
        name: LifeTables(workspace, series, inputs.place(heading), section.period, ages)
        for name, series in grouped.items()
    }


def write_life_table(workspace: Workspace, subgroup: str, sex: str, table: LifeTable) -> None:
    columns = {name: getattr(table, name)[table.first_age :] for name in ("qx", "lx", "person_years", "ex")}
    workspace.write(
        "life_table", {"subgroup": subgroup, "sex": sex, "age": np.arange(table.first_age, OLDEST + 1), **columns}
    )


def _complete_table(workspace: Workspace, series: Series, modelled: tuple[int, int]) -> LifeTable:
    basis, figures = _basis(series)
    ages = list(figures)
    widths = _widths(series, ages)
    values = np.array(list(figures.values()))
    hazards = _hazards(series, basis, ages, values, widths)
    closed = _closed_groups(series, basis, ages, hazards, widths)
    if series.first(basis).table.age_reached and basis != "lx" and (widths == 1).all():
        hazards[:closed] = _at_exact_ages(hazards[:closed], ages[0][0])
        message = "Its ages are those reached during the year, so its rates were moved by half a year to exact ages."
        workspace.note("life_table_ages", series.first(basis).table.sheet.name, message)
    first, end = ages[0][0], ages[0][0] + int(widths[:closed].sum())
    if first > modelled[0] or end <= min(modelled[1], 74):
        raise InputError(
            f"{series.place}: the life table has ages {first} to {end - 1}, and the study models"
            f" {modelled[0]} to {modelled[1]}. Use a fuller table, or narrow `ages`."
        )
    expectancy = (
        _open_expectancy(series, basis, ages[closed], values[closed], closed == len(ages) - 1)
        if closed < len(ages)
        else None
    )
    if end < 100 and not expectancy:
        message = f"It gives no mortality from age {end} on, so that was extrapolated. Use a fuller table if you can."
        workspace.warn("life_table_extended", series.place, message)
    elif end <= modelled[1]:
        message = f"Modelled ages from {end} lie in its open last group, where only life expectancy is known."
        workspace.warn("life_table_extended", series.place, message)
    table = actuarial.complete(first, actuarial.split_groups(widths[:closed], hazards[:closed]), expectancy)
    if first <= 65 and not 5 < table.ex[65] < 35:
        message = (
            f"It gives a life expectancy at 65 of {table.ex[65]:.1f} years. Are its figures per person, as they"
            " must be?"
        )
        workspace.warn("life_table_implausible", series.place, message)
    _compare(workspace, series, table, modelled)
    return table


def _at_exact_ages(hazards: Floats, first_age: int) -> Floats:
    """People who reach age x during a year are x - 1/2 to x + 1/2 in it; those who reach 0 live only the second
    half."""
    halves = hazards / 2
    return np.append(halves[:-1] + halves[1:], hazards[-1]) + halves * (np.arange(len(hazards)) + first_age == 0)


def _basis(series: Series) -> tuple[str, dict[tuple[int, int], float]]:
    """The most exact of the measures that define a table."""
    if "lx" not in series.cells and (lived := series.values("Lx")) and np.log10(max(*lived.values(), 0.1)) % 1 == 0:
        series.cells["lx"] = series.cells.pop("Lx")  # a header in capitals; only survivors start at a round number
    basis = series.basis()
    if len(basis) == 1:
        return basis[0], series.values(basis[0])
    if basis:
        exposed = series.values("population")
        series.cells["mx"] = series.cells["deaths"]
        return "mx", {age: count / (exposed.get(age) or np.nan) for age, count in series.values("deaths").items()}
    table = series.first(next(iter(series.cells))).table
    known = {column.place for column in table.columns if column.said.measure}
    others = (without_year(cell) for place in table.numeric if place not in known for cell in table.above(place))
    advice = "Use a full life table."
    if other := next((cell for cell in others if cell and not is_mark(cell)), None):
        name = json.dumps(other, ensure_ascii=False)
        advice = f"If another of its columns is such, name it in {series.heading}, as in columns = {{ qx = {name} }}."
    raise InputError(
        f"{series.place}: a life table needs qx, mx, lx, or deaths and exposures, and this has only"
        f" {listing(series.cells)}. {advice}"
    )


def _widths(series: Series, ages: Ages) -> Ints:
    """The years in each group, from where the next starts. Labels that only give first ages must be regular."""
    starts = np.array([first for first, _ in ages])
    widths = np.diff(starts)
    if not len(widths):
        raise InputError(f"{series.place}: the life table has only one age. Check that it is the right file.")
    usual = int(np.median(widths))
    years = separated(ages)
    for (first, last), width in zip(ages, widths):
        if last > first:
            expected = [years[first, last][1] - first + 1]
        else:
            expected = [usual] if usual == 1 or first >= usual else [1, 4, 5, usual - first]
        if width not in expected:
            fault = f"no row for age {first + expected[0]}" if width > expected[0] else "overlapping ages"
            raise InputError(
                f"{series.place}: a gap or overlap in the life table, with {fault} after {age_label(first, last)}."
                " Every age needs exactly one row."
            )
    return np.append(widths, widths[-1])


def _hazards(series: Series, basis: str, ages: Ages, values: Floats, widths: Ints) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        if basis == "qx":
            wrong, cause = values > 1, "but a probability lies between 0 and 1"
            hazards = -np.log1p(-values)
        elif basis == "mx":
            wrong, cause = (values > 1) & (np.array(ages)[:, 0] < 85), "which is no death rate per person-year"
            hazards = actuarial.hazard_from_rates(values, widths)
        else:
            wrong, cause = np.append(False, np.diff(values) > 0), "more than at the age before"
            hazards = np.append(-np.diff(np.log(values)), np.nan)
    for place in np.flatnonzero(wrong):
        way_out = "Correct it."
        if (
            wrong.sum() >= _MANY_WRONG
            and basis != "lx"
            and (scale := _likely_scale(series, basis, ages, values, widths))
        ):
            way_out = f"Its figures look like so many per {scale:,}. If they are, give scale = {scale}."
        raise InputError(f"{series.row_of(basis, ages[place])}: {basis} is {values[place]:g}, {cause}. {way_out}")
    return hazards


def _likely_scale(series: Series, basis: str, ages: Ages, values: Floats, widths: Ints) -> int | None:
    """The power of ten that brings the figures near 65 closest to a usual death rate, and leaves none impossible."""
    starts = np.array(ages)[:, 0]
    written = values / series.factor(series.first(basis))
    near = int(np.argmin(np.abs(starts - 65)))
    yearly = written[near] / (widths[near] if basis == "qx" else 1)
    possible = [scale for scale in _SCALES if np.nanmax(written[starts < 85]) <= scale]
    if not possible or not yearly > 0:
        return None
    return min(possible, key=lambda scale: abs(np.log(yearly / scale / _USUAL_RATE_AT_65)))


def _closed_groups(series: Series, basis: str, ages: Ages, hazards: Floats, widths: Ints) -> int:
    """How many groups, from the first, have a usable hazard."""
    usable = np.isfinite(hazards)
    last_first, last_last = ages[-1]
    usable[-1] &= last_last != OPEN and not (widths[-1] > 1 and last_first == last_last and basis == "mx")
    closed = int(np.argmin(np.append(usable, False)))
    if closed < len(ages) - 1 and ages[closed][0] < _SPARSE_FROM:
        fault = "is missing, which leaves a gap" if np.isnan(hazards[closed]) else "leaves nobody alive"
        place = series.row_of(basis, ages[closed + (basis == "lx")])
        raise InputError(f"{place}: {basis} {fault} before the table ends. Correct it.")
    return closed


def _open_expectancy(series: Series, basis: str, age: tuple[int, int], value: float, is_last: bool) -> float | None:
    """Life expectancy at the start of the open last group, if the table gives a way to it."""

    def at(measure: str) -> float:
        return (value if measure == basis else series.values(measure).get(age)) or np.nan

    def ways() -> Iterator[float]:
        yield at("ex")
        yield at("Tx") / at("lx")
        if is_last and (age[1] == OPEN or basis != "lx"):
            yield at("Lx") / at("lx")
            yield 1 / at("mx")

    return next((way for way in ways() if 0.5 <= way < 30), None)


def _compare(workspace: Workspace, series: Series, table: LifeTable, modelled: tuple[int, int]) -> None:
    printed = {
        first: value
        for (first, _), value in series.values("ex").items()
        if modelled[0] <= first <= max(modelled[1], 65)
    }
    ours = table.ex
    gaps = {age: abs(ours[age] - value) for age, value in printed.items() if not np.isnan(value)}
    if gaps and max(gaps.values()) > _AGREEMENT:
        age = max(gaps, key=lambda age: gaps[age])
        report = workspace.warn if gaps[age] > 3 * _AGREEMENT else workspace.note
        report(
            "life_expectancy_differs",
            series.place,
            f"Life expectancy at {age} is {ours[age]:.2f} from its death rates, and {printed[age]:.2f} as printed.",
        )
