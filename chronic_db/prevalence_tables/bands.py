"""One condition's rows in one table, each person once: without totals, and with the totals held against the rest."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from chronic_db.constants import SEXES
from chronic_db.demography.age_groups import whole_years
from chronic_db.demography.periods import Period, period_label
from chronic_db.prevalence_tables.amounts import Amount
from chronic_db.prevalence_tables.choosing import Whose
from chronic_db.records.labels import Band, age_label
from chronic_db.store.workspace import Workspace

_SLACK = 0.05  # relative: publishers estimate totals apart, and some perturb each figure
_ROUNDED_SUM = 0.003  # how far shares that are printed to a tenth of a per cent may miss their sum
_ERRORS = 2  # standard errors of the least exact row, allowed beside that
_YOUNG = 40  # below this age, populations differ too much in their ages for a life table to stand in for them


@dataclass(frozen=True)
class Line:
    """One row of a table, understood."""

    subgroup: str | None
    sex: str  # male, female or both
    period: Period | None
    ages: Band  # in whole years
    amount: Amount


def each_person_once(workspace: Workspace, place: str, name: str, found: dict[Whose, Amount]) -> list[Line]:
    years = whole_years({written for *_, written in found})
    series: dict[tuple[str | None, str, Period | None], dict[Band, Line]] = {}
    for (subgroup, sex, period, written), amount in found.items():
        if ages := years.get(written):
            series.setdefault((subgroup, sex, period), {})[ages] = Line(subgroup, sex, period, ages, amount)
    kept, contradicted = [], []
    for (subgroup, sex, period), lines in series.items():
        sexes = [series.get((subgroup, one, period), {}) for one in SEXES]
        if sex == "both" and any(sexes):
            parts = {ages: [own[ages] for own in sexes] for ages in lines if all(ages in own for own in sexes)}
        else:
            narrowest = _narrowest(lines)
            kept += [lines[ages] for ages in narrowest]
            parts = {ages: [lines[one] for one in _covering(ages, narrowest)] for ages in lines.keys() - narrowest}
        contradicted += [(lines[ages], own) for ages, own in parts.items() if own and _lies_outside(lines[ages], own)]
    if contradicted:
        workspace.warn("contradictory_rows", place, _contradiction(name, contradicted))
    if _add_up_to_one(kept):
        message = f"Its figures for {name} add up to 100% over the ages. Check that they do not share out the cases."
        workspace.warn("prevalence_unit", place, message)
    return _with_sizes(kept)


def _add_up_to_one(lines: list[Line]) -> bool:
    """For each sex, or for the two together, in every year and subgroup."""
    sums: dict[tuple[str | None, Period | None], dict[str, float]] = {}
    for line in lines:
        own = sums.setdefault((line.subgroup, line.period), {})
        own[line.sex] = own.get(line.sex, 0) + line.amount.prevalence
    return bool(sums) and all(
        np.allclose(list(own.values()), 1, atol=_ROUNDED_SUM) or abs(sum(own.values()) - 1) < _ROUNDED_SUM
        for own in sums.values()
    )


def _ages_in(band: Band) -> set[int]:
    """All ages past a century and a half stand as one, so that an open band always has an age of its own."""
    return set(range(band[0], min(band[1], 150) + 1))


def _narrowest(bands: Iterable[Band]) -> list[Band]:
    """From the narrowest up, each band that has any age that those before it lack.

    A total from youth up is left out even so. What it says of the ages that are lacking rests on the people's ages.
    """
    kept: list[Band] = []
    covered: set[int] = set()
    for band in sorted(bands, key=lambda band: (band[1] - band[0], band)):
        finer = [one for one in kept if band[0] <= one[0] and one[1] <= band[1]]
        is_total = band[0] < _YOUNG and len(finer) > 1
        if not is_total and not _ages_in(band) <= covered:
            kept.append(band)
            covered |= _ages_in(band)
    return sorted(kept)


def _covering(band: Band, narrowest: list[Band]) -> list[Band]:
    """Those that make up a band exactly, if some do."""
    inside = [one for one in narrowest if band[0] <= one[0] and one[1] <= band[1]]
    return inside if set().union(*map(_ages_in, inside)) == _ages_in(band) else []


def _lies_outside(total: Line, parts: list[Line]) -> bool:
    """A total is a mean of its parts, so it lies between the lowest and the highest."""
    shares, own = [one.amount.prevalence for one in parts], total.amount
    prevalence, people = np.array([(one.amount.prevalence, one.amount.people) for one in (total, *parts)]).T
    error = np.nan_to_num(np.sqrt(prevalence * (1 - prevalence) / people)).max()
    slack = _SLACK * own.prevalence + own.rounding + _ERRORS * error
    return not min(shares) - slack <= own.prevalence <= max(shares) + slack


def _contradiction(name: str, found: list[tuple[Line, list[Line]]]) -> str:
    total, parts = found[0]
    shares = [one.amount.prevalence for one in parts]
    who = "both sexes" if total.sex == "both" else f"{total.sex}s"
    when = f" in {period_label(total.period)}" if total.period else ""
    others = f" So it is with {len(found) - 1:,} more totals." if len(found) > 1 else ""
    return (
        f"Its rows contradict each other. It gives {name} as {total.amount.prevalence:.1%} for {who} aged"
        f" {age_label(*total.ages)}{when}, but from {min(shares):.1%} to {max(shares):.1%} in the rows that make that"
        f" up.{others} The finer rows were used. Check the table, and how it was read."
    )


def _with_sizes(lines: list[Line]) -> list[Line]:
    """A row of no cases has no limits to tell its size. It takes that of the nearest row of ages that has one."""
    sized = [line for line in lines if not np.isnan(line.amount.people)]

    def nearest_size(line: Line) -> float:
        def distance(other: Line) -> tuple[bool, int, bool]:
            return other.subgroup != line.subgroup, abs(other.ages[0] - line.ages[0]), other.sex != line.sex

        return min(sized, key=distance).amount.people

    return [
        replace(line, amount=line.amount._replace(people=nearest_size(line)))
        if sized and np.isnan(line.amount.people)
        else line
        for line in lines
    ]
