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
    """One row of a table of prevalence: whom it is for, and its numbers."""

    subgroup: str | None
    sex: str  # male, female or both
    period: Period | None
    ages: Band  # in whole years
    amount: Amount


def each_person_once(workspace: Workspace, place: str, name: str, found: dict[Whose, Amount]) -> list[Line]:
    """Give a condition's rows without their totals over ages or sexes, and warn if a total contradicts its parts."""
    # This maps each band as written to its first and last whole years of age.
    years = whole_years({written for *_, written in found})
    series: dict[tuple[str | None, str, Period | None], dict[Band, Line]] = {}
    for (subgroup, sex, period, written), amount in found.items():
        if ages := years.get(written):
            series.setdefault((subgroup, sex, period), {})[ages] = Line(subgroup, sex, period, ages, amount)
    kept = []
    contradicted = []
    for (subgroup, sex, period), lines in series.items():
        by_sex = [series.get((subgroup, each, period), {}) for each in SEXES]
        if sex == "both" and any(by_sex):
            in_each_sex = [ages for ages in lines if all(ages in of_sex for of_sex in by_sex)]
            parts_of_totals = {ages: [of_sex[ages] for of_sex in by_sex] for ages in in_each_sex}
        else:
            narrowest = _narrowest(lines)
            kept += [lines[ages] for ages in narrowest]
            totals = lines.keys() - narrowest
            parts_of_totals = {ages: [lines[band] for band in _covering(ages, narrowest)] for ages in totals}
        for ages, parts in parts_of_totals.items():
            if parts and _lies_outside(lines[ages], parts):
                contradicted.append((lines[ages], parts))
    if contradicted:
        workspace.warn("contradictory_rows", place, _contradiction(name, contradicted))
    if _add_up_to_one(kept):
        message = f"Its figures for {name} add up to 100% over the ages. Check that they do not share out the cases."
        workspace.warn("prevalence_unit", place, message)
    # A row with no sample size borrows that of the row nearest in age.
    return _with_sizes(kept)


def _add_up_to_one(lines: list[Line]) -> bool:
    """Say whether the prevalences add up to 1 over the ages, in every year and subgroup.

    They may do so for each sex, or for the two together.
    """
    sums: dict[tuple[str | None, Period | None], dict[str, float]] = {}
    for line in lines:
        own = sums.setdefault((line.subgroup, line.period), {})
        own[line.sex] = own.get(line.sex, 0) + line.amount.prevalence
    return bool(sums) and all(
        np.allclose(list(own.values()), 1, atol=_ROUNDED_SUM) or abs(sum(own.values()) - 1) < _ROUNDED_SUM
        for own in sums.values()
    )


def _ages_in(band: Band) -> set[int]:
    """Give the single ages in a band. An open band stops at 150, so it still has ages that no closed band has."""
    return set(range(band[0], min(band[1], 150) + 1))


def _narrowest(bands: Iterable[Band]) -> list[Band]:
    """Choose the bands to keep: from the narrowest up, each that has some age which those before it lack.

    A band that starts in youth and holds several kept ones is a total, and is left out even if it has further ages. Its
    figure could be used for those only by knowing how many people are of each age.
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
    """List the bands among `narrowest` that together make up `band` exactly. The list is empty if none do."""
    inside = [one for one in narrowest if band[0] <= one[0] and one[1] <= band[1]]
    return inside if set().union(*map(_ages_in, inside)) == _ages_in(band) else []


def _lies_outside(total: Line, parts: list[Line]) -> bool:
    """Say whether a total's prevalence lies outside the range of its parts', by more than rounding and chance allow.

    A true total is a weighted mean of its parts, so it lies between the lowest and the highest.
    """
    prevalence = np.array([line.amount.prevalence for line in (total, *parts)])
    people = np.array([line.amount.people for line in (total, *parts)])
    standard_errors = np.sqrt(prevalence * (1 - prevalence) / people)
    largest_error = np.nan_to_num(standard_errors).max()
    slack = _SLACK * total.amount.prevalence + total.amount.rounding + _ERRORS * largest_error
    of_parts = [line.amount.prevalence for line in parts]
    return not min(of_parts) - slack <= total.amount.prevalence <= max(of_parts) + slack


def _contradiction(name: str, found: list[tuple[Line, list[Line]]]) -> str:
    """Write the warning for totals that contradict their parts, with the first of them as the example."""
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
    """Give each row that has no effective sample size that of the row nearest in age, in its subgroup if possible.

    A row with no cases needs this, since it has no limits to tell its size.
    """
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
