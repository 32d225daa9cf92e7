"""Read age labels that make sense only beside the others: dates that were once bands, and groups' middle ages."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise, permutations
from statistics import mode

from chronic_db.errors import listing
from chronic_db.records.labels import NOBODY_OLDER, Band, age_label, parse_age
from chronic_db.records.vocabulary import means, month_named
from chronic_db.store.workspace import Workspace

_WIDEST_DATE = 10  # years: a wider band is not what a spreadsheet turned into a date
_DAY_ZERO = date(1899, 12, 30)  # a spreadsheet counts its days from here
_FEWEST_GROUPS = 4  # to show a spacing
_USUAL_WIDTHS = (5, 10)


@dataclass
class AgeReading:
    """This records the labels that were read otherwise than as written, and what to tell the user about them."""

    plain: dict[str, str] = field(default_factory=dict)  # by the label as written
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def report(self, workspace: Workspace, place: str) -> None:
        """Record the notes, and the doubts as warnings, among the build's findings."""
        for message in self.notes:
            workspace.note("age_labels", place, message)
        for message in self.doubts:
            workspace.warn("age_labels", place, message)


def read_age_labels(labels: Collection[str], age_is: str | None, heading: str) -> AgeReading:
    """Work out which age labels of one column, or of one header, mean something other than they say.

    `age_is` is the study's word on whether a single number is its group's first, middle or last age. `heading` names
    the study's section, for advice. A label such as "at birth" is age 0 unless another label starts at 0.
    """
    reading = AgeReading()
    _read_dates(reading, labels)
    _read_single_numbers(reading, labels, age_is, heading)
    if not any(band[0] == 0 for label in labels if (band := parse_age(label))):
        reading.plain |= {label: "0" for label in labels if means(label, "at_birth")}
    return reading


def _read_dates(reading: AgeReading, labels: Collection[str]) -> None:
    """Add to `reading` the bands that a spreadsheet turned into dates, as it turns 5-9 into 9 May.

    A band is a first and a last age. Of the bands that a date could have been, it is read as the only one that ends
    where another label's band starts, as 5-9 leads on to 10-14. It is left alone if its first age is also a label by
    itself.
    """
    written = {band for label in labels if (band := parse_age(label))}
    single_ages = {first for first, last in written if first == last}
    possible = {label: _bands_behind(label) - written for label in labels if not parse_age(label)}
    possible = {label: bands for label, bands in possible.items() if bands}
    for label, bands in possible.items():
        others = written.union(*(other_bands for other, other_bands in possible.items() if other != label))
        starts = {first for first, _ in others}
        fitting = [(first, last) for first, last in bands if last + 1 in starts]
        if not fitting:  # The bands may touch, as 5-10 and 10-15 do.
            fitting = [(first, last) for first, last in bands if last in starts]
        if len(fitting) == 1 and fitting[0][0] not in single_ages:
            reading.plain[label] = age_label(*fitting[0])
    if reading.plain:
        pairs = listing(f'"{label}" as {band}' for label, band in reading.plain.items())
        reading.notes.append(f"A spreadsheet has turned some ages into dates. They were read back: {pairs}.")


def _bands_behind(label: str) -> set[Band]:
    """Give the bands that a date could have been typed as, from any two of its day, month and year in the century.

    "2020-05-09" gives 5-9, and "Oct-14" gives 10-14. A date has three parts, or two if one is a month's name, and any
    other label gives nothing. A band must rise, by `_WIDEST_DATE` years at most.
    """
    text = label.removesuffix(" 00:00:00")
    if re.fullmatch(r"[3-5]\d{4}", text):  # This is a spreadsheet's own number for a day, from 1982 to 2064.
        text = str(_DAY_ZERO + timedelta(days=int(text)))
    parts = re.findall(r"\d+|[^\W\d]+", text)
    numbers = [int(part) % 100 if part.isdecimal() else month_named(part) for part in parts]
    has_month_name = not all(part.isdecimal() for part in parts)
    if len(parts) != 3 and not (len(parts) == 2 and has_month_name):
        return set()
    known = [number for number in numbers if number is not None]
    if len(known) < len(parts):
        return set()
    return {(first, last) for first, last in permutations(known, 2) if 0 < last - first <= _WIDEST_DATE}


def _read_single_numbers(reading: AgeReading, labels: Collection[str], age_is: str | None, heading: str) -> None:
    """Add to `reading` each group's first age, where groups are labelled by their middle or last age.

    Groups that are labelled by one number nearly always start at a multiple of their width. If the numbers are not such
    multiples, they may be the groups' middle ages or their last. A guess is recorded as a doubt, unless the numbers are
    fractions that can only be middles.
    """
    numbers = {label: float(label.replace(",", ".")) for label in labels if re.fullmatch(r"\d{1,3}([.,]\d+)?", label)}
    ages = sorted({age for age in numbers.values() if age <= NOBODY_OLDER})
    if len(ages) < _FEWEST_GROUPS or age_is == "first":
        return
    width = round(mode(later - age for age, later in pairwise(ages)))
    if width < 2 or (width not in _USUAL_WIDTHS and not age_is):
        return
    # For 42, 47, 52 and so on, the width is 5 and the numbers lie 2 past a multiple of it.
    past_start = mode(age % width for age in ages)
    if not age_is and (past_start == 0 or _starts_with_infants(ages)):
        return
    kind = age_is or likeliest_kind(past_start, width)
    shown = listing((f"{age:g}" for age in ages[:3]), 3)
    if kind != "first":
        back = years_past_first(kind, width)
        for label, age in numbers.items():
            if age in ages:
                reading.plain[label] = str(_first_age(age, back, ages))
    said = f"Its ages ({shown}, ...) were read as the {kind} ages of groups of {width} years."
    if age_is or (kind == "middle" and past_start % 1):
        reading.notes.append(said)
    else:
        reading.doubts.append(f'{said} Say which they are in {heading}: age_is = "{kind}", or {_other_kinds(kind)}.')


def _starts_with_infants(ages: list[float]) -> bool:
    """Say whether ages start as 0, 1 or as 0, 5, which shows that they are their groups' first ages."""
    return ages[0] == 0 and ages[1] in (1, 5)


def years_past_first(kind: str, width: int) -> float:
    """Give how many years a group's first, middle or last age (its `kind`) lies past its first.

    The middle of 40-44 is written 42 or 42.5, and that of 40-49 is written 44.5 or 45. So subtract this from the
    written age and round down, to get the first age either way.
    """
    return {"first": 0, "middle": (width - 1) / 2, "last": width - 1}[kind]


def likeliest_kind(past_start: float, width: int) -> str:
    """Guess whether numbers are their groups' "first", "middle" or "last" ages.

    `past_start` is how far they lie past a multiple of the groups' width.
    """
    if past_start in ((width - 1) / 2, width / 2) and past_start % 5:  # groups of ten often start at 25, 35 and so on
        return "middle"
    return "last" if past_start == width - 1 else "first"


def _first_age(age: float, back: float, ages: list[float]) -> int:
    """Give the first age of the group labelled `age`, which is `back` years earlier. `ages` are all the labels.

    An abridged table gives infants a group of their own, and then the next group starts at 1.
    """
    if age < 1:
        return 0
    return max(int(age - back), 1 if ages[0] < 1 else 0)


def _other_kinds(kind: str) -> str:
    """Word the two other values of `age_is` for a message: for "middle", they are `"first" or "last"`."""
    return " or ".join(f'"{other}"' for other in ("first", "middle", "last") if other != kind)
