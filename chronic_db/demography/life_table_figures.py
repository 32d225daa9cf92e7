"""Turn the published figures of one sex and period into a complete life table of single years, and check them."""

import math
from collections.abc import Iterator

import numpy as np

from chronic_db.demography import actuarial
from chronic_db.demography.actuarial import LifeTable
from chronic_db.demography.meanings import is_mark
from chronic_db.demography.periods import without_year
from chronic_db.demography.series import Series
from chronic_db.errors import InputError, listing, quoted
from chronic_db.records.labels import OPEN, age_label, separated
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace

_AGREEMENT = 0.05  # years, between our life expectancy and the publisher's
_MANY_WRONG = 3  # impossible figures: fewer are slips, and this many suggest another unit
_SCALES = (100, 1_000, 10_000, 100_000, 1_000_000)
_USUAL_RATE_AT_65 = 0.016  # deaths a year; nearly every country's is within a factor of three
_SPARSE_FROM = 95  # from this age a table may run out of people, and so of figures
_RATES_BELOW_ONE = 85  # until this age, no death rate per person-year is above 1

Ages = list[tuple[int, int]]  # each group's first and last, as written


def complete_table(workspace: Workspace, series: Series, modelled: tuple[int, int]) -> LifeTable:
    """Turn the published figures of one sex and period into a table of single years to age 110, and check it."""
    # The basis is the measure that defines the table: qx, mx or lx.
    basis, figures = _basis(series)
    ages = list(figures)
    widths = _widths(series, ages)
    values = np.array(list(figures.values()))
    hazards = _hazards(series, basis, ages, values, widths)
    # This many groups, from the youngest, have a hazard. The next gives at most a life expectancy.
    closed = _closed_groups(series, basis, ages, hazards, widths)
    first = ages[0][0]
    end = first + int(widths[:closed].sum())  # the first age with no hazard
    if series.first(basis).table.age_reached and basis != "lx" and (widths == 1).all():
        hazards[:closed] = _at_exact_ages(hazards[:closed], first)
        message = "Its ages are those reached during the year, so its rates were moved by half a year to exact ages."
        workspace.note("life_table_ages", series.first(basis).table.sheet.name, message)
    _require_ages(series, first, end, modelled)
    expectancy = None
    if closed < len(ages):
        expectancy = _open_expectancy(series, basis, ages[closed], values[closed], is_last=closed == len(ages) - 1)
    _warn_if_extended(workspace, series, end, expectancy, modelled)
    single_years = actuarial.split_groups(widths[:closed], hazards[:closed])
    table = actuarial.complete(first, single_years, expectancy)
    _warn_if_implausible(workspace, series, table)
    _compare(workspace, series, table, modelled)
    return table


def _require_ages(series: Series, first: int, end: int, modelled: tuple[int, int]) -> None:
    """Refuse a table that starts after the modelled ages do, or that stops before both their end and age 75."""
    if first > modelled[0] or end <= min(modelled[1], 74):
        raise InputError(
            f"{series.place}: the life table has ages {first} to {end - 1}, and the study models"
            f" {modelled[0]} to {modelled[1]}. Use a fuller table, or narrow `ages`."
        )


def _warn_if_extended(
    workspace: Workspace, series: Series, end: int, expectancy: float | None, modelled: tuple[int, int]
) -> None:
    """Warn if it matters that the hazards from age `end` on are extrapolated, and not the publisher's."""
    if end < 100 and not expectancy:
        message = f"It gives no mortality from age {end} on, so that was extrapolated. Use a fuller table if you can."
        workspace.warn("life_table_extended", series.place, message)
    elif end <= modelled[1]:
        message = f"Modelled ages from {end} lie in its open last group, where only life expectancy is known."
        workspace.warn("life_table_extended", series.place, message)


def _warn_if_implausible(workspace: Workspace, series: Series, table: LifeTable) -> None:
    """Warn of a life expectancy at 65 that is so far from any country's that the figures' unit is in doubt."""
    if table.first_age <= 65 and not 5 < table.ex[65] < 35:
        message = (
            f"It gives a life expectancy at 65 of {table.ex[65]:.1f} years. Are its figures per person, as they"
            " must be?"
        )
        workspace.warn("life_table_implausible", series.place, message)


def _at_exact_ages(hazards: Floats, first_age: int) -> Floats:
    """Convert hazards by the age reached during the year to hazards from one birthday to the next.

    People who reach age x during a year go on average from x - 1/2 to x + 1/2 in it. So the hazard from x to x + 1 is
    half of theirs and half of the next age's. The last age has no next, and keeps its hazard.
    """
    halves = hazards / 2
    exact = np.append(halves[:-1] + halves[1:], hazards[-1])
    if first_age == 0:
        exact[0] += halves[0]  # the newborn live only from 0 to 1/2, so all of their hazard belongs to age 0
    return exact


def _basis(series: Series) -> tuple[str, dict[tuple[int, int], float]]:
    """Choose the most exact measure that defines the table (qx, mx or lx), and give it with its figures by age.

    Deaths and exposures are divided, and given as mx.
    """
    if "lx" not in series.cells and _starts_at_a_radix(series.values("Lx")):
        series.cells["lx"] = series.cells.pop("Lx")  # a header in capitals; only survivors start at a round number
    measures = series.basis()
    if not measures:
        raise InputError(
            f"{series.place}: a life table needs qx, mx, lx, or deaths and exposures, and this has only"
            f" {listing(series.cells)}. {_advice_without_basis(series)}"
        )
    if len(measures) == 1:
        return measures[0], series.values(measures[0])
    exposed = series.values("population")
    series.cells["mx"] = series.cells["deaths"]  # so that an error about a rate can name its row
    return "mx", {age: count / (exposed.get(age) or np.nan) for age, count in series.values("deaths").items()}


def _starts_at_a_radix(figures: dict[tuple[int, int], float]) -> bool:
    """Say whether the largest of some figures is a power of ten, as the births that a life table starts with are."""
    if not figures:
        return False
    largest = max(*figures.values(), 0.1)
    return bool(np.log10(largest) % 1 == 0)


def _advice_without_basis(series: Series) -> str:
    """Advise naming a column whose heading was not understood, if there is one, or else using a fuller table."""
    table = series.first(next(iter(series.cells))).table
    known = {column.place for column in table.columns if column.said.measure}
    others = (without_year(cell) for place in table.numeric if place not in known for cell in table.above(place))
    candidate = next((cell for cell in others if cell and not is_mark(cell)), None)
    if not candidate:
        return "Use a full life table."
    name = quoted(candidate)
    return f"If another of its columns is such, name it in {series.heading}, as in columns = {{ qx = {name} }}."


def _widths(series: Series, ages: Ages) -> Ints:
    """Give the years in each age group, from where the next one starts, and refuse any gap or overlap.

    Labels that only give first ages must be evenly spaced. The last group is given the width of the one before it.
    """
    starts = np.array([first for first, _ in ages])
    widths = np.diff(starts)
    if not len(widths):
        raise InputError(f"{series.place}: the life table has only one age. Check that it is the right file.")
    usual = int(np.median(widths))
    # This maps each label to its whole years, so that 60-65 before 65-70 ends at 64.
    years = separated(ages)
    for (first, last), width in zip(ages, widths):
        if last > first:
            expected = [years[first, last][1] - first + 1]
        elif usual == 1 or first >= usual:
            expected = [usual]
        else:  # an abridged table splits its first group, as in 0, 1-4, 5-9
            expected = [1, 4, 5, usual - first]
        if width not in expected:
            fault = f"no row for age {first + expected[0]}" if width > expected[0] else "overlapping ages"
            raise InputError(
                f"{series.place}: a gap or overlap in the life table, with {fault} after {age_label(first, last)}."
                " Every age needs exactly one row."
            )
    return np.append(widths, widths[-1])


def _hazards(series: Series, basis: str, ages: Ages, values: Floats, widths: Ints) -> Floats:
    """Convert the `values` of qx, mx or lx to the hazard over each age group, and refuse any that is impossible.

    The hazard is -ln(1 - q) from probabilities, and ln l(x) - ln l(next x) from survivors, which leaves the last NaN.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        if basis == "qx":
            wrong = values > 1
            cause = "but a probability lies between 0 and 1"
            hazards = -np.log1p(-values)
        elif basis == "mx":
            starts = np.array(ages)[:, 0]
            wrong = (values > 1) & (starts < _RATES_BELOW_ONE)
            cause = "which is no death rate per person-year"
            hazards = actuarial.hazard_from_rates(values, widths)
        else:
            wrong = np.append(False, np.diff(values) > 0)
            cause = "more than at the age before"
            hazards = np.append(-np.diff(np.log(values)), np.nan)
    if not wrong.any():
        return hazards
    way_out = "Correct it."
    may_be_scaled = wrong.sum() >= _MANY_WRONG and basis != "lx"
    if may_be_scaled and (scale := _likely_scale(series, basis, ages, values, widths)):
        way_out = f"Its figures look like so many per {scale:,}. If they are, give scale = {scale}."
    place = np.flatnonzero(wrong)[0]
    raise InputError(f"{series.row_of(basis, ages[place])}: {basis} is {values[place]:g}, {cause}. {way_out}")


def _likely_scale(series: Series, basis: str, ages: Ages, values: Floats, widths: Ints) -> int | None:
    """Guess how many people the figures are per, or give None.

    It is the power of ten that brings the figure near age 65 closest to a usual death rate, and leaves none impossible.
    """
    starts = np.array(ages)[:, 0]
    # Undo any unit that has been applied, since the study's `scale` would take its place.
    written = values / series.factor(series.first(basis))
    near = int(np.argmin(np.abs(starts - 65)))
    yearly = written[near] / (widths[near] if basis == "qx" else 1)
    possible = [scale for scale in _SCALES if np.nanmax(written[starts < _RATES_BELOW_ONE]) <= scale]
    if not possible or not yearly > 0:
        return None
    return min(possible, key=lambda scale: abs(np.log(yearly / scale / _USUAL_RATE_AT_65)))


def _closed_groups(series: Series, basis: str, ages: Ages, hazards: Floats, widths: Ints) -> int:
    """Count the age groups, from the first, that are closed and have a finite hazard.

    Only at the oldest ages may the hazards stop before the table's last row.
    """
    usable = np.isfinite(hazards)
    start, end = ages[-1]
    # In an abridged table of rates, a last label such as "85" means 85 and over.
    is_open_unmarked = widths[-1] > 1 and start == end and basis == "mx"
    if end == OPEN or is_open_unmarked:
        usable[-1] = False
    closed = len(usable) if usable.all() else int(np.argmin(usable))
    if closed < len(ages) - 1 and ages[closed][0] < _SPARSE_FROM:
        fault = "is missing, which leaves a gap" if np.isnan(hazards[closed]) else "leaves nobody alive"
        at_fault = closed + 1 if basis == "lx" else closed  # a hazard rests on the survivors in the next row
        place = series.row_of(basis, ages[at_fault])
        raise InputError(f"{place}: {basis} {fault} before the table ends. Correct it.")
    return closed


def _open_expectancy(series: Series, basis: str, age: tuple[int, int], value: float, is_last: bool) -> float | None:
    """Give the life expectancy at the start of `age`, the first group with no hazard, if the table has a way to it.

    The ways are ex and Tx / lx; and for an open last group, Lx / lx and 1 / mx. The first that gives a believable
    number of years is taken. `value` is the group's figure for the measure `basis`.
    """

    def at(measure: str) -> float:
        figure = value if measure == basis else series.values(measure).get(age)
        return figure or np.nan

    def ways() -> Iterator[float]:
        yield at("ex")
        yield at("Tx") / at("lx")
        if is_last and (age[1] == OPEN or basis != "lx"):
            yield at("Lx") / at("lx")
            yield 1 / at("mx")

    return next((way for way in ways() if 0.5 <= way < 30), None)


def _compare(workspace: Workspace, series: Series, table: LifeTable, modelled: tuple[int, int]) -> None:
    """Report the largest gap between the completed table's life expectancies and those that the publisher printed."""
    printed = {
        first: value
        for (first, _), value in series.values("ex").items()
        if modelled[0] <= first <= max(modelled[1], 65)
    }
    ours = table.ex
    gaps = {age: abs(ours[age] - value) for age, value in printed.items() if not math.isnan(value)}
    if gaps and max(gaps.values()) > _AGREEMENT:
        age = max(gaps, key=lambda age: gaps[age])
        # A small gap may come from the publisher's rounding or method, and gets only a note.
        report = workspace.warn if gaps[age] > 3 * _AGREEMENT else workspace.note
        report(
            "life_expectancy_differs",
            series.place,
            f"Life expectancy at {age} is {ours[age]:.2f} from its death rates, and {printed[age]:.2f} as printed.",
        )
