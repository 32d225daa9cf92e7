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
from chronic_db.records.vocabulary import says, spaced
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import PrevalenceTable

_UNITS = {1.0: "fractions of 1", 1e-2: "per cent", 1e-3: "per 1,000", 1e-4: "per 10,000", 1e-5: "per 100,000"}
_RATIO_AGREES = 0.1  # relative, between a printed prevalence and its cases over its population
_FEW_CASES = 200  # with fewer, a publisher's own rounding of counts may part the two
_COARSE_LIMITS = 5  # last digits: limits that are closer than this are mostly rounding
_STEADIER = (
    0.6  # of the spread of some counts' logarithms: what is left of it, if they are cases, once over their shares
)
_LEVEL = re.compile(r"(?<![\d.,])(80|90|95|99)(?![\d.,])")  # of confidence, in per cent

Numbers = dict[str, float]  # one row's, by kind. Those that it lacks are not there.


class Amount(NamedTuple):
    prevalence: float
    low: float  # NaN if the table has none
    high: float
    people: float  # the size of a simple random sample that would be as exact; NaN if nothing tells
    population: float
    rounding: float  # the worth of the prevalence's last digit


def amounts(workspace: Workspace, section: PrevalenceTable, chosen: Chosen, name: str) -> dict[Whose, Amount]:
    written = _numbers(section, chosen)
    unit = _unit(workspace, section, chosen, written)
    _mend_sample_sizes(workspace, section, chosen, written)
    reach = _reach(chosen)
    found, digits = {}, _last_digit(own[kinds.PREVALENCE] for own in written.values() if kinds.PREVALENCE in own)
    has_shares = any(kinds.PREVALENCE in own for own in written.values())
    for whose, own in written.items():
        figure = chosen[whose].get(kinds.PREVALENCE)
        own_unit = unit or (figure and figure.kind.unit) or 1
        own = {kind: number * own_unit if kind in kinds.ON_ITS_SCALE else number for kind, number in own.items()}
        # Some publishers hide a small count by printing 0 for it, and leaving its prevalence blank.
        is_suppressed = has_shares and kinds.PREVALENCE not in own and own.get(kinds.CASES) == 0
        if not is_suppressed and (prevalence := _prevalence(own)) is not None:
            _check(section, chosen[whose], own, prevalence, digits * own_unit)
            rounding = digits * own_unit if kinds.PREVALENCE in own else 0
            people = _people(own, prevalence, rounding, reach, bool(section.is_register))
            low, high = (own.get(end, math.nan) for end in (kinds.LOW, kinds.HIGH))
            found[whose] = Amount(prevalence, low, high, people, own.get(kinds.POPULATION, math.nan), rounding)
    if not found:
        raise InputError(
            f"{section.name}: it has no prevalence of {name}, nor both cases and the people whom they are among. Name"
            f' their columns in {section.heading}, as in columns = {{ cases = "CASES", population = "PEOPLE" }}.'
        )
    if min(one.prevalence for one in found.values()) > NEARLY_EVERYBODY:
        raise InputError(
            f"{section.name}: nearly everybody would have {name}, at every age. These are totals, or the people without"
            f" it. Say in {section.heading} which `columns` are meant, or pick the rows with `where`."
        )
    if blank := len(written) - len(found):
        message = f"{blank:,} of its rows for {name} are blank or suppressed. The curve is drawn from the others."
        workspace.note(f"{ROLE}_file", section.name, message)
    _say_what_was_read(workspace, section, chosen, unit)
    return found


def _numbers(section: PrevalenceTable, chosen: Chosen) -> dict[Whose, Numbers]:
    """Shares are still in the table's unit."""
    figures = [one for own in chosen.values() for one in own.values()]
    marks = _decimal_marks(section, figures)
    found: dict[Whose, Numbers] = {}
    for whose, own in chosen.items():
        found[whose] = {}
        for kind, one in own.items():
            for of, text in ({kind: one.entry.text} | one.beside).items():
                if (number := _number(section, one, text, marks[kind])) is not None:
                    found[whose][of] = number * (1 if kind in kinds.ON_ITS_SCALE else one.kind.unit or 1)
    return found


def _mend_sample_sizes(
    workspace: Workspace, section: PrevalenceTable, chosen: Chosen, written: dict[Whose, Numbers]
) -> None:
    """An "n" beside a share may count the cases, and then it rises in step with the share.

    A real sample may rise with age too. So any plainer heading is believed, unless there are limits to go by.
    """
    rows = [own for own in written.values() if kinds.RESPONDENTS in own and own.get(kinds.PREVALENCE)]
    sizes, shares = (np.log([max(own[kind], 1e-9) for own in rows]) for kind in (kinds.RESPONDENTS, kinds.PREVALENCE))
    if len(rows) < 3 or np.std(sizes - shares) >= _STEADIER * np.std(sizes):
        return
    apart = (own[kinds.RESPONDENTS].entry for own in chosen.values() if kinds.RESPONDENTS in own)
    is_plain = any("n" not in one.table.above(one.column) for one in apart)
    has_limits = all(kinds.LOW in own or kinds.SE in own for own in rows)
    if is_plain and not has_limits:
        return
    for own in written.values():
        if kinds.RESPONDENTS in own:
            own[kinds.CASES_IN_SAMPLE] = own.pop(kinds.RESPONDENTS)
    if not has_limits:
        message = "Its n rises in step with its prevalence, so it was taken to count the cases. If it is the whole"
        workspace.warn("sample_size", section.name, f'{message} sample, head it "Respondents".')


def _reach(chosen: Chosen) -> float:
    """How many standard errors its limits lie from its figures. They are 95% limits, unless it says otherwise."""
    for one in next(iter(chosen.values())).values():
        for text in (*one.entry.table.above(one.entry.column), *one.labels.values(), *one.entry.titles):
            level = _LEVEL.search(spaced(text))
            if level and (says(spaced(text), "interval") or kinds.role(text) in (kinds.LOW, kinds.HIGH, kinds.MARGIN)):
                return NormalDist().inv_cdf((1 + int(level[1]) / 100) / 2)
    return NORMAL_97_5


def _decimal_marks(section: PrevalenceTable, figures: list[TableFigure]) -> dict[str, str]:
    texts: dict[str, set[str]] = {}
    for one in figures:
        texts.setdefault(one.kind.name, set()).add(unflagged(one.entry.text))
    shown = {kind: numbers.marks_shown(sorted(own)) for kind, own in texts.items()}
    whole_file, delimiter = {mark for own in shown.values() for mark in own}, figures[0].entry.table.sheet.delimiter
    return {
        kind: section.decimal or numbers.decimal_mark(own, whole_file, delimiter, section.name)
        for kind, own in shown.items()
    }


def _place(one: TableFigure) -> str:
    return f"{one.entry.table.sheet.name}, row {one.entry.row + 1} (age {one.entry.age_label})"


def _number(section: PrevalenceTable, one: TableFigure, text: str, mark: str) -> float | None:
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
    """The worth of the last decimal that any figure has."""
    printed = np.array(list(values))
    return next((10.0**-places for places in range(7) if np.allclose(printed.round(places), printed, 0, 1e-9)), 0)


def _unit(
    workspace: Workspace, section: PrevalenceTable, chosen: Chosen, written: dict[Whose, Numbers]
) -> float | None:
    """What every share is multiplied by; or None, if each says so itself."""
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
    """The usual unit that makes the printed shares agree with their cases over their people, if one does."""
    ratios = [
        own[kinds.CASES] / own[size] / own[kinds.PREVALENCE]
        for own in rows
        for size in kinds.SIZES
        if own.get(kinds.CASES) and own.get(size) and own[kinds.PREVALENCE]
    ]
    return next((unit for unit in _UNITS if ratios and abs(np.median(ratios) / unit - 1) < 3 * _RATIO_AGREES), None)


def _prevalence(own: Numbers) -> float | None:
    if kinds.PREVALENCE in own:
        return own[kinds.PREVALENCE]
    people = own.get(kinds.POPULATION) or own.get(kinds.WEIGHTED) or own.get(kinds.RESPONDENTS)
    return own[kinds.CASES] / people if people and kinds.CASES in own else None


def _check(
    section: PrevalenceTable, figures: dict[str, TableFigure], own: Numbers, prevalence: float, digit: float
) -> None:
    place = _place(figures.get(kinds.PREVALENCE) or figures[kinds.CASES])
    way_out = f"Correct the table, or say in {section.heading} which of its `columns` are meant, and their `scale`."
    if prevalence > 1:
        raise InputError(f"{place}: {prevalence:.0%} of the people would have it. {way_out}")
    low, high = own.get(kinds.LOW, 0), own.get(kinds.HIGH, 1)
    if not low - digit <= prevalence * (1 + 1e-9) or not prevalence * (1 - 1e-9) <= high + digit:
        raise InputError(f"{place}: the limits {low:.3%} to {high:.3%} do not hold {prevalence:.3%}. {way_out}")
    if own.get(kinds.CASES, 0) >= _FEW_CASES and own.get(kinds.POPULATION):
        counted = own[kinds.CASES] / own[kinds.POPULATION]
        if abs(counted - prevalence) > _RATIO_AGREES * counted + digit:
            raise InputError(
                f"{place}: it gives {prevalence:.2%}, but its cases are {counted:.2%} of its population. {way_out}"
            )


def _people(own: Numbers, prevalence: float, rounding: float, reach: float, is_register: bool) -> float:
    """n = p (1 - p) / variance. Limits and errors come before sample sizes, since they allow for the design."""
    from_cases = own.get(kinds.CASES_IN_SAMPLE, 0) / prevalence if prevalence else 0
    counted = own.get(kinds.RESPONDENTS) or from_cases or own.get(kinds.POPULATION) or math.nan
    if is_register and not math.isnan(counted):
        return counted
    variance_of_one = prevalence * (1 - prevalence)
    error = _standard_error(own, prevalence, reach)
    if error and variance_of_one and (math.isnan(counted) or 2 * NORMAL_97_5 * error >= _COARSE_LIMITS * rounding):
        return variance_of_one / error**2
    if is_register and prevalence and own.get(kinds.CASES):
        return own[kinds.CASES] / prevalence
    return counted


def _standard_error(own: Numbers, prevalence: float, reach: float) -> float | None:
    low, high = own.get(kinds.LOW), own.get(kinds.HIGH)
    if low is not None and high is not None and high > low:
        if low <= 0 or high >= 1:  # one limit was cut off, so the other tells
            return max(high - prevalence, prevalence - low) / reach
        if abs(high + low - 2 * prevalence) < (high - low) / 100:
            return (high - low) / (2 * reach)
        in_logits = math.log(high / (1 - high) * (1 - low) / low) / (2 * reach)
        return in_logits * prevalence * (1 - prevalence)
    from_margin, from_relative = own.get(kinds.MARGIN, 0) / reach, own.get(kinds.RELATIVE_ERROR, 0) / 100
    return own.get(kinds.SE) or from_margin or from_relative * prevalence


def _say_what_was_read(workspace: Workspace, section: PrevalenceTable, chosen: Chosen, unit: float | None) -> None:
    first = {kind: one for own in reversed(chosen.values()) for kind, one in own.items()}
    said = []
    for kind, one in first.items():
        table = one.entry.table
        where = table.heading(one.entry.column) if table.block.ages else table.sheet.label or "its columns of ages"
        own_unit = unit or one.kind.unit or 1
        scale = f" ({_UNITS.get(own_unit, f'per {1 / own_unit:g}')})" if kind == kinds.PREVALENCE else ""
        said.append(f'{kind}{scale} from "{where}"')
    workspace.note(f"{ROLE}_file", section.name, f"Read: {'; '.join(said)}.")
