"""From the chosen figures to numbers: each row's prevalence as a share, and how many people it is as good as."""

import math
import re
from collections.abc import Iterable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from chronic_db.constants import NORMAL_97_5
from chronic_db.errors import InputError
from chronic_db.formats import numbers
from chronic_db.formats.grid import unflagged
from chronic_db.prevalence_tables import kinds
from chronic_db.prevalence_tables.choosing import Chosen, Whose
from chronic_db.prevalence_tables.figures import ROLE, TableFigure
from chronic_db.records.conditions import NEARLY_EVERYBODY
from chronic_db.records.vocabulary import folded, says, spaced
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import PrevalenceTable

_UNITS = {1.0: "fractions of 1", 1e-2: "per cent", 1e-3: "per 1,000", 1e-4: "per 10,000", 1e-5: "per 100,000"}
_RATIO_AGREES = 0.1  # relative, between a printed prevalence and its cases over its population
_FEW_CASES = 200  # with fewer, a publisher's own rounding of counts may part the two
_COARSE_LIMITS = 5  # last digits: limits that are closer than this are mostly rounding
# Counts are cases if dividing them by the prevalence leaves less than this share of the spread of their logarithms.
_STEADIER = 0.6
_LEVEL = r"(?<![\d.,])(80|90|95|99)(?![\d.,])"  # of confidence
_PER_CENT = "%|pct|p(er|our|or) ?c|pro[cz]ent"  # how its sign, or its word, begins
_SHORT_HEADING = 4  # words

Numbers = dict[str, float]  # the figures of one row, by kind. A kind that the row lacks is left out.


class Amount(NamedTuple):
    """One row's prevalence and limits, as shares of 1, and how exact they are."""

    prevalence: float
    low: float  # NaN if the table has none
    high: float
    people: float  # the size of a simple random sample that would be as exact; NaN if nothing tells
    population: float
    rounding: float  # the worth of the prevalence's last digit


def amounts(workspace: Workspace, section: PrevalenceTable, chosen: Chosen, name: str) -> dict[Whose, Amount]:
    """Turn the figures chosen for the condition `name` into an Amount for each row that is not blank or suppressed.

    A row is a subgroup, sex, period and band of ages. Its Amount has the prevalence and limits as shares of 1, and the
    effective sample size.
    """
    written = _numbers(section, chosen)
    unit = _unit(workspace, section, chosen, written)
    _mend_sample_sizes(workspace, section, chosen, written)
    # This is how many standard errors the limits lie from the prevalence.
    reach = _reach(chosen)
    printed_shares = [row[kinds.PREVALENCE] for row in written.values() if kinds.PREVALENCE in row]
    last_digit = _last_digit(printed_shares)
    found = {}
    for whose, printed in written.items():
        figure = chosen[whose].get(kinds.PREVALENCE)
        row_unit = unit or (figure and figure.kind.unit) or 1
        # Limits and errors are printed in the prevalence's unit, and are scaled with it. Counts are not.
        row = {kind: number * row_unit if kind in kinds.ON_ITS_SCALE else number for kind, number in printed.items()}
        prevalence = _prevalence(row)
        # Some publishers hide a small count by printing 0 for it, and leaving its prevalence blank.
        is_suppressed = printed_shares and kinds.PREVALENCE not in row and row.get(kinds.CASES) == 0
        if is_suppressed or prevalence is None:
            continue
        _check(section, chosen[whose], row, prevalence, last_digit * row_unit)
        rounding = last_digit * row_unit if kinds.PREVALENCE in row else 0
        found[whose] = Amount(
            prevalence=prevalence,
            low=row.get(kinds.LOW, math.nan),
            high=row.get(kinds.HIGH, math.nan),
            people=_people(row, prevalence, rounding, reach, bool(section.is_register)),
            population=row.get(kinds.POPULATION, math.nan),
            rounding=rounding,
        )
    _require_prevalence(section, found, name)
    if blank := len(written) - len(found):
        message = f"{blank:,} of its rows for {name} are blank or suppressed. The curve is drawn from the others."
        workspace.note(f"{ROLE}_file", section.name, message)
    _say_what_was_read(workspace, section, chosen, unit)
    return found


def _require_prevalence(section: PrevalenceTable, found: dict[Whose, Amount], name: str) -> None:
    """Refuse a table that gives no prevalence, or by which nearly everybody has the condition at every age."""
    if not found:
        raise InputError(
            f"{section.name}: it has no prevalence of {name}, nor both cases and the people whom they are among. Name"
            f' their columns in {section.heading}, as in columns = {{ cases = "CASES", population = "PEOPLE" }}.'
        )
    if min(amount.prevalence for amount in found.values()) > NEARLY_EVERYBODY:
        raise InputError(
            f"{section.name}: nearly everybody would have {name}, at every age. These are totals, or the people without"
            f" it. Say in {section.heading} which `columns` are meant, or pick the rows with `where`."
        )


def _numbers(section: PrevalenceTable, chosen: Chosen) -> dict[Whose, Numbers]:
    """Read each row's figures as numbers. Counts are multiplied by their unit, but shares are left as printed."""
    marks = _decimal_marks(section, [figure for by_kind in chosen.values() for figure in by_kind.values()])
    rows: dict[Whose, Numbers] = {}
    for whose, by_kind in chosen.items():
        rows[whose] = {}
        for kind, figure in by_kind.items():
            factor = 1 if kind in kinds.ON_ITS_SCALE else (figure.kind.unit or 1)
            # A cell such as "12.3 (11.1-13.5)" holds further figures, which `beside` has by kind.
            in_its_cell = {kind: figure.entry.text} | figure.beside
            for kind_in_cell, text in in_its_cell.items():
                number = _number(section, figure, text, marks[kind])
                if number is not None:
                    rows[whose][kind_in_cell] = number * factor
    return rows


def _mend_sample_sizes(
    workspace: Workspace, section: PrevalenceTable, chosen: Chosen, written: dict[Whose, Numbers]
) -> None:
    """Relabel the sample sizes in `written` as cases, if they rise in step with the prevalence.

    An "n" beside a share may count the whole sample or only its cases. A real sample may rise with age too, so a
    clearer heading, such as "Respondents", is believed. But if every row has limits or an error, those tell the
    sample's size, and the counts are relabelled whatever their heading, with no warning.
    """
    rows = [row for row in written.values() if kinds.RESPONDENTS in row and row.get(kinds.PREVALENCE)]
    if len(rows) < 3:
        return
    log_sizes = np.log([max(row[kinds.RESPONDENTS], 1e-9) for row in rows])
    log_shares = np.log([max(row[kinds.PREVALENCE], 1e-9) for row in rows])
    # Cases divided by prevalence give the sample, which should vary much less from row to row than the cases do.
    if np.std(log_sizes - log_shares) >= _STEADIER * np.std(log_sizes):
        return
    sizes = (by_kind[kinds.RESPONDENTS].entry for by_kind in chosen.values() if kinds.RESPONDENTS in by_kind)
    is_plain = any("n" not in entry.table.above(entry.column) for entry in sizes)
    has_limits = all(kinds.LOW in row or kinds.SE in row for row in rows)
    if is_plain and not has_limits:
        return
    for row in written.values():
        if kinds.RESPONDENTS in row:
            row[kinds.CASES_IN_SAMPLE] = row.pop(kinds.RESPONDENTS)
    if not has_limits:
        message = "Its n rises in step with its prevalence, so it was taken to count the cases. If it is the whole"
        workspace.warn("sample_size", section.name, f'{message} sample, head it "Respondents".')


def _reach(chosen: Chosen) -> float:
    """Give how many standard errors a table's limits lie from its figures: 1.96, unless it names another level.

    The level, such as the 90 of "90% CI", is looked for in the headings, labels and titles of the first row's figures.
    """
    for one in next(iter(chosen.values())).values():
        for text in (*one.entry.table.above(one.entry.column), *one.labels.values(), *one.entry.titles):
            level = _level_in(spaced(text))
            if level and (says(spaced(text), "interval") or kinds.role(text) in (kinds.LOW, kinds.HIGH, kinds.MARGIN)):
                confidence = level / 100
                return NormalDist().inv_cdf((1 + confidence) / 2)
    return NORMAL_97_5


def _level_in(text: str) -> int | None:
    """Find a level of confidence, in per cent, without taking an age for one as in "aged 18 to 80, with 95% CI".

    It needs its sign for per cent, except where it is the only number of a short heading, as in "Lower CI 90".
    """
    if with_sign := re.search(rf"{_LEVEL}[ -]?({_PER_CENT})", folded(text)):
        return int(with_sign[1])
    is_short = len(text.split()) <= _SHORT_HEADING and len(re.findall(r"\d+", text)) == 1
    if is_short and "+" not in text and not says(text, "age") and (bare := re.search(_LEVEL, text)):
        return int(bare[1])
    return None


def _decimal_marks(section: PrevalenceTable, figures: list[TableFigure]) -> dict[str, str]:
    """Decide for each kind of figure whether its decimal mark is a point or a comma."""
    texts: dict[str, set[str]] = {}
    for one in figures:
        texts.setdefault(one.kind.name, set()).add(unflagged(one.entry.text))
    shown = {kind: numbers.marks_shown(sorted(own)) for kind, own in texts.items()}
    whole_file = {mark for marks in shown.values() for mark in marks}
    delimiter = figures[0].entry.table.sheet.delimiter
    return {
        kind: section.decimal or numbers.decimal_mark(own, whole_file, delimiter, section.name)
        for kind, own in shown.items()
    }


def _place(one: TableFigure) -> str:
    return f"{one.entry.table.sheet.name}, row {one.entry.row + 1} (age {one.entry.age_label})"


def _number(section: PrevalenceTable, one: TableFigure, text: str, mark: str) -> float | None:
    """Read some `text` from a figure's cell as a number, or give None if it is missing or withheld.

    A lower limit may be negative, and is raised to 0.
    """
    # Take off the flags after a figure, such as the p of provisional, and any marks before it, as in "*4.2".
    bare = unflagged(text).lstrip("*#±")
    if numbers.is_missing(bare) or text in section.missing or says(text, "withheld"):
        return None
    number = numbers.parse_number(bare, mark)
    if number is None or (number < 0 and one.kind.name != kinds.LOW):
        raise InputError(
            f"{_place(one)}: {one.kind.name} is {text[:40]!r}, not a number from 0 up. Correct it, or list it under"
            f" `missing` in {section.heading}."
        )
    return max(number, 0)


def _last_digit(values: Iterable[float]) -> float:
    """Give the worth of the last decimal that any figure has, as 0.1 for 12.3; or 0 if some have more than six."""
    printed = np.array(list(values))
    for places in range(7):
        if np.allclose(printed.round(places), printed, rtol=0, atol=1e-9):
            return 10.0**-places
    return 0


def _unit(
    workspace: Workspace, section: PrevalenceTable, chosen: Chosen, written: dict[Whose, Numbers]
) -> float | None:
    """Give what every printed share must be multiplied by; or None, if each figure's stated unit serves.

    The study's `scale` comes first, then the unit that the table's counts imply, then the one that it states. Failing
    those, the unit is guessed from the largest figure.
    """
    figures = [own[kinds.PREVALENCE] for own in chosen.values() if kinds.PREVALENCE in own]
    rows = [own for own in written.values() if kinds.PREVALENCE in own]
    if section.scale or not rows:
        return 1 / (section.scale or 1)
    largest = max(own[kinds.PREVALENCE] for own in rows)
    if counted := _unit_from_counts(rows):
        return None if all(one.kind.unit == counted for one in figures) else counted
    if all(one.kind.unit for one in figures):
        if 0 < largest <= 1 and figures[0].kind.unit == 1e-2:
            message = "It says per cent, and was read so, but no figure is over 1. Give scale = 1 if they are fractions"
            workspace.warn("prevalence_unit", section.name, f"{message} of 1, or scale = 100 if it is right.")
        return None
    if largest > 100:
        raise InputError(
            f"{section.name}: its figures run to {largest:,.0f}, and it does not say per how many people. Say so in"
            f" {section.heading}: scale = {1000 if largest <= 1000 else 100000}, if that is right."
        )
    unit = 1.0 if largest <= 1 else 1e-2
    above = (text for one in figures[:1] for text in one.entry.table.above(one.entry.column))
    if not (unit == 1 and any(says(spaced(text), "proportion") for text in above)):
        workspace.warn(
            "prevalence_unit",
            section.name,
            f"It gives no unit. Its figures run to {largest:.3g}, and were read as {_UNITS[unit]}. Give scale ="
            f" {1 / unit:g} if that is right, or else the number of people that they are per.",
        )
    return unit


def _unit_from_counts(rows: list[Numbers]) -> float | None:
    """Find the usual unit, if any, that makes the printed shares agree with their cases divided by their people."""
    implied_units = [
        row[kinds.CASES] / row[size] / row[kinds.PREVALENCE]
        for row in rows
        for size in kinds.SIZES
        if row.get(kinds.CASES) and row.get(size) and row[kinds.PREVALENCE]
    ]
    if not implied_units:
        return None
    implied = np.median(implied_units)
    # The units are at least ten times apart, so a loose match cannot pick the wrong one.
    return next((unit for unit in _UNITS if abs(implied / unit - 1) < 3 * _RATIO_AGREES), None)


def _prevalence(own: Numbers) -> float | None:
    """Give a row's printed prevalence, or else its cases divided by its people, or else None."""
    if kinds.PREVALENCE in own:
        return own[kinds.PREVALENCE]
    people = own.get(kinds.POPULATION) or own.get(kinds.WEIGHTED) or own.get(kinds.RESPONDENTS)
    return own[kinds.CASES] / people if people and kinds.CASES in own else None


def _check(
    section: PrevalenceTable, figures: dict[str, TableFigure], own: Numbers, prevalence: float, digit: float
) -> None:
    """Refuse a prevalence that is over 1, outside its own limits, or far from its cases over its population.

    `digit` is the worth of its last printed digit, which is allowed for rounding.
    """
    place = _place(figures.get(kinds.PREVALENCE) or figures[kinds.CASES])
    way_out = f"Correct the table, or say in {section.heading} which of its `columns` are meant, and their `scale`."
    if prevalence > 1:
        raise InputError(f"{place}: {prevalence:.0%} of the people would have it. {way_out}")
    low, high = own.get(kinds.LOW, 0), own.get(kinds.HIGH, 1)
    reaches_low = low - digit <= prevalence * (1 + 1e-9)  # the factors allow for floating-point error
    within_high = prevalence * (1 - 1e-9) <= high + digit
    if not (reaches_low and within_high):
        raise InputError(f"{place}: the limits {low:.3%} to {high:.3%} do not hold {prevalence:.3%}. {way_out}")
    if own.get(kinds.CASES, 0) >= _FEW_CASES and own.get(kinds.POPULATION):
        counted = own[kinds.CASES] / own[kinds.POPULATION]
        if abs(counted - prevalence) > _RATIO_AGREES * counted + digit:
            raise InputError(
                f"{place}: it gives {prevalence:.2%}, but its cases are {counted:.2%} of its population. {way_out}"
            )


def _people(row: Numbers, prevalence: float, rounding: float, reach: float, is_register: bool) -> float:
    """Give a row's effective sample size: that of a simple random sample which would be as exact. NaN if nothing tells.

        n = p (1 - p) / (standard error)^2

    For a survey, this comes before a printed count of people, since limits and errors allow for the design; unless
    the limits are so close that they are mostly rounding. For a register, the count comes first.

    `rounding` is the worth of the prevalence's last digit, and `reach` is how many standard errors the limits lie from
    it.
    """
    from_cases = row.get(kinds.CASES_IN_SAMPLE, 0) / prevalence if prevalence else 0
    counted = row.get(kinds.RESPONDENTS) or from_cases or row.get(kinds.POPULATION) or math.nan
    has_count = not math.isnan(counted)
    if is_register and has_count:
        return counted
    variance_of_one = prevalence * (1 - prevalence)
    error = _standard_error(row, prevalence, reach)
    if error and variance_of_one:
        interval_width = 2 * NORMAL_97_5 * error
        if not has_count or interval_width >= _COARSE_LIMITS * rounding:
            return variance_of_one / error**2
    if is_register and prevalence and row.get(kinds.CASES):
        return row[kinds.CASES] / prevalence
    return counted


def _standard_error(row: Numbers, prevalence: float, reach: float) -> float | None:
    """Give the standard error of a row's prevalence, or 0 if nothing tells.

    It comes from the row's limits, which lie `reach` errors away; or else from its printed error, its margin of error
    or its relative error, in that order.
    """
    low, high = row.get(kinds.LOW), row.get(kinds.HIGH)
    if low is not None and high is not None and high > low:
        return _error_from_limits(prevalence, low, high, reach)
    from_margin = row.get(kinds.MARGIN, 0) / reach
    relative_error = row.get(kinds.RELATIVE_ERROR, 0) / 100  # it is printed in per cent
    return row.get(kinds.SE) or from_margin or relative_error * prevalence


def _error_from_limits(prevalence: float, low: float, high: float, reach: float) -> float:
    """Work out a prevalence's standard error from limits that lie `reach` errors on either side of it.

    Limits that are not symmetric are taken to be so in logits. Then, by the delta method:

        error = p (1 - p) * (logit(high) - logit(low)) / (2 * reach)
    """
    if low <= 0 or high >= 1:  # one limit was cut off, so the other tells
        return max(high - prevalence, prevalence - low) / reach
    width = high - low
    asymmetry = abs(high + low - 2 * prevalence)
    if asymmetry < width / 100:
        return width / (2 * reach)
    odds_ratio = high / (1 - high) * (1 - low) / low
    error_in_logits = math.log(odds_ratio) / (2 * reach)
    return error_in_logits * prevalence * (1 - prevalence)


def _say_what_was_read(workspace: Workspace, section: PrevalenceTable, chosen: Chosen, unit: float | None) -> None:
    """Note which column each kind of figure was first read from, and the unit of the prevalence."""
    first = {kind: one for own in reversed(chosen.values()) for kind, one in own.items()}
    said = []
    for kind, one in first.items():
        table = one.entry.table
        where = table.heading(one.entry.column) if table.block.ages else table.sheet.label or "its columns of ages"
        own_unit = unit or one.kind.unit or 1
        scale = f" ({_UNITS.get(own_unit, f'per {1 / own_unit:g}')})" if kind == kinds.PREVALENCE else ""
        said.append(f'{kind}{scale} from "{where}"')
    workspace.note(f"{ROLE}_file", section.name, f"Read: {'; '.join(said)}.")
