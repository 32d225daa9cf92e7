"""The figures of one subgroup, sex and period: as numbers, in their unit, each age once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from operator import itemgetter

from chronic_db.demography.age_groups import TOTAL, finest, parts_of, whole_years
from chronic_db.demography.clashes import clash
from chronic_db.demography.entries import Entry
from chronic_db.demography.headings import RATES
from chronic_db.demography.meanings import RecognisedTable
from chronic_db.demography.periods import Period, period_label
from chronic_db.errors import InputError, listing
from chronic_db.formats import numbers
from chronic_db.formats.grid import unflagged
from chronic_db.records.labels import OPEN, OPEN_GROUP, Band, age_label
from chronic_db.records.section import row_test
from chronic_db.study.sources import AgeTable

_BASES = (["qx"], ["mx"], ["deaths", "population"], ["lx"])  # what can define a life table, the most exact first
_RATES_BELOW_ONE = 85  # until this age, no rate per person is above 1; and per hundred or more, some are
_SUMS_AGREE = 0.01  # relative; publishers round, and some estimate subtotals apart


@dataclass
class Series:
    """The figures of one subgroup, sex and period. They are kept as text until `values` reads a measure."""

    sex: str
    period: Period | None
    section: AgeTable
    heading: str
    cells: dict[str, dict[Band, Entry]] = field(default_factory=dict)  # by measure, then age as written
    aside: dict[tuple[str, str], Entry] = field(default_factory=dict)  # with no age: by measure and label
    # By measure, two figures for one age. It is an error only if that measure is used.
    clashes: dict[str, tuple[Entry, Entry]] = field(default_factory=dict)
    rivals: dict[RecognisedTable, None] = field(default_factory=dict)  # the tables that repeat an age, in order

    @property
    def place(self) -> str:
        """The files, sex and period of this series, as a message names them."""
        sheets = dict.fromkeys(entry.table.sheet.name for cells in self.cells.values() for entry in cells.values())
        return f"{listing(sheets)} ({self.sex} {period_label(self.period)}".rstrip() + ")"

    def first(self, measure: str) -> Entry:
        """Give a measure's first entry, which stands for the rest in its table, unit and date."""
        return next(iter(self.cells[measure].values()))

    def row_of(self, measure: str, age: Band) -> str:
        """Name the file and row of a measure's figure for an age, for a message."""
        entry = self.cells[measure].get(age) or self.cells[measure].get(OPEN_GROUP) or self.first(measure)
        return f"{entry.table.sheet.name}, row {entry.row + 1} ({self.sex}, age {age_label(*age)})"

    def add(self, entries: Iterable[Entry]) -> None:
        """Take in figures of this series' own sex and period."""
        for entry in entries:
            measure = str(entry.measure)
            if isinstance(entry.age, str):
                self.aside.setdefault((measure, entry.age_label), entry)
                continue
            if measure not in self.cells:
                self.cells[measure] = {}
            earlier = self.cells[measure].setdefault(entry.age, entry)
            if earlier is entry:
                continue
            self.rivals[entry.table] = None
            if measure not in self.clashes:
                self._note_second(measure, earlier, entry)

    def _note_second(self, measure: str, earlier: Entry, entry: Entry) -> None:
        """Record a second figure for one age as a clash, unless there is a known reason for it."""
        same_row = earlier.table is entry.table and earlier.row == entry.row
        # In one row the first column wins: actuarial tables follow d and l with D and M, which are other things.
        if same_row and measure not in ("qx", "population"):
            return
        # Estimates and projections often share a year, with the same figures.
        if earlier.table.sheet.file != entry.table.sheet.file and earlier.text == entry.text:
            return
        self.clashes[measure] = earlier, entry

    def basis(self) -> list[str]:
        """List the most exact measures here that define a life table. The list is empty if there are none."""
        return next((measures for measures in _BASES if set(measures) <= self.cells.keys()), [])

    def _mark(self, measure: str) -> str:
        """Decide whether a measure's decimal mark is a point or a comma.

        The study's word comes first, then what the measure's own figures show, and then what the series' others do.
        """
        if self.section.decimal:
            return self.section.decimal
        shown = numbers.marks_shown(unflagged(entry.text) for entry in self.cells[measure].values())
        if len(marks := set(shown) & {".", ","}) == 1:
            return marks.pop()
        entries = [*self.aside.values(), *(entry for cells in self.cells.values() for entry in cells.values())]
        others = numbers.marks_shown(unflagged(entry.text) for entry in entries)
        is_in_doubt = "?" in shown and not set(others) & {".", ","}  # "?" holds figures such as 1,234
        if measure == "population" and is_in_doubt and _only_thousands(self):
            # The mark in the doubtful figure separates thousands, so the decimal mark is the other one.
            return "." if "," in shown["?"] else ","
        return numbers.decimal_mark(shown, others, self.first(measure).table.sheet.delimiter, self.place)

    def _number(self, entry: Entry, mark: str) -> float | None:
        """Read an entry with the decimal `mark`. It is NaN if it is marked as missing, and None if it is no number."""
        text = unflagged(entry.text)
        if numbers.is_missing(text) or entry.text in self.section.missing:
            return math.nan
        return numbers.parse_number(text, mark)

    def factor(self, entry: Entry) -> float:
        """Give what a figure must be multiplied by. The study's `scale` comes before the table's own unit.

        `scale` is the people that a rate is per, so it divides; or the people that 1 in a population stands for.
        """
        scale = self.section.scale
        if scale and entry.measure in RATES:
            return 1 / scale
        if scale and entry.measure == "population":
            return scale
        return entry.unit or 1

    def values(self, measure: str) -> dict[Band, float]:
        """Give a measure's figures as numbers, by age as written, in order and without subtotals.

        Rates are per person, and counts are of single people. Missing figures are NaN.
        """
        if measure in self.clashes:
            raise InputError(clash(*self.clashes[measure], self.rivals, self.sex, self.section, self.heading))
        if not (cells := self.cells.get(measure)):
            return {}
        mark = self._mark(measure)
        written = {}
        for age, entry in sorted(cells.items(), key=itemgetter(0)):
            value = self._number(entry, mark)
            if value is None or value < 0:
                raise InputError(
                    f"{self.row_of(measure, age)}: {measure} is {entry.text[:40]!r}, not a number from 0 up."
                    f" Correct it."
                )
            written[age] = value
        known = [age for age, value in written.items() if not math.isnan(value)]
        # A year whose table stops sooner than the others' has no figures at the last ages.
        written = {age: value for age, value in written.items() if not known or age <= known[-1]}
        # A title's "per 100,000" may be the number of births that the table starts with.
        as_written = (
            measure in RATES
            and not self.section.scale
            and not any(value > 1 for age, value in written.items() if age[0] < _RATES_BELOW_ONE)
        )
        values = {age: value * (1 if as_written else self.factor(cells[age])) for age, value in written.items()}
        return self._each_age_once(measure, values)

    def _each_age_once(self, measure: str, values: dict[Band, float]) -> dict[Band, float]:
        """Drop the subtotals from figures that are in order of age, and give an unnumbered open group its first age."""
        # Most tables have no overlap, and no oldest group without a number (OPEN_GROUP).
        if OPEN_GROUP not in values and all(one[1] < other[0] for one, other in pairwise(values)):
            return values
        known = [age for age, value in values.items() if not math.isnan(value)]
        years = whole_years(values)
        if OPEN_GROUP in values:
            open_group = whole_years([*known, OPEN_GROUP]).get(OPEN_GROUP)
            count = values.pop(OPEN_GROUP)
            if open_group and not math.isnan(count):
                values[open_group] = count
                years[open_group] = open_group
                known.append(open_group)
        as_written = {years[age]: age for age in known if age != OPEN_GROUP}
        # These bands cover the most ages without overlap, in the most pieces. Any other must be a subtotal.
        chosen = finest(as_written)
        figures = {band: values[age] for band, age in as_written.items()}
        for band in as_written.keys() - set(chosen):
            if not _is_subtotal(band, chosen, figures, must_add_up=measure == "population"):
                raise InputError(
                    f"{self.row_of(measure, as_written[band])}: this overlaps other ages, and is not their total."
                    f" {self._leaving_out(measure, as_written[band])}"
                )
        kept = {as_written[band] for band in chosen}
        # A blank row is kept where no figure covers its ages, so that the gap shows. An open one must be the oldest.
        blank = [age for age in values if age not in known and not _overlaps(years[age], chosen)]
        oldest_blank = max((first for first, _ in blank), default=None)
        kept.update(age for age in blank if years[age][1] != OPEN or years[age][0] == oldest_blank)
        return {age: values[age] for age in sorted(kept)}

    def _leaving_out(self, measure: str, age: Band) -> str:
        """Advise how to leave out the row of one age: with `where`, if the column of ages has a heading."""
        entry = self.cells[measure][age]
        places = entry.table.roles["age"]
        if not places or not entry.table.block.labels[places[0]]:
            return "Remove it from the file."
        name = entry.table.block.labels[places[0]][0]
        return f"Leave it out in {self.heading}: where = {row_test({name: entry.age_label}, self.section.where, '<>')}."

    def without_age(self, measure: str) -> list[tuple[Entry, float]]:
        """List a measure's totals and rows of unknown age, with their figures. Blanks and zeros are left out."""
        mark = self._mark(measure)
        found = ((entry, self._number(entry, mark)) for (of, _), entry in self.aside.items() if of == measure)
        return [(entry, value * self.factor(entry)) for entry, value in found if value and not math.isnan(value)]

    def total(self, measure: str) -> float | None:
        """Give the publisher's own total over all ages, if a row is labelled so."""
        return next(
            (value for entry, value in self.without_age(measure) if entry.age == TOTAL and entry.age_label), None
        )


def _overlaps(band: Band, others: list[Band]) -> bool:
    return any(first <= band[1] and band[0] <= last for first, last in others)


def _is_subtotal(band: Band, chosen: list[Band], figures: dict[Band, float], must_add_up: bool) -> bool:
    """Say whether a band that overlaps the `chosen` ones, which are in order, can be dropped as their subtotal.

    If some of them make it up exactly, and `must_add_up`, its figure must be their sum. If none do, it must lie
    within their ages and hold at least one of them whole.
    """
    if parts := parts_of(band, chosen):
        total = sum(figures[part] for part in parts)
        slack = _SUMS_AGREE * total + len(parts)  # each part may be rounded
        return not must_add_up or abs(total - figures[band]) <= slack
    lies_within = chosen[0][0] <= band[0] and band[1] <= chosen[-1][1]
    return lies_within and any(band[0] <= first and last <= band[1] for first, last in chosen)


def _only_thousands(series: Series) -> bool:
    """Say whether the marks in a population's figures only separate thousands, as in "1.234" beside "987".

    Some figure must be three bare digits, with no unit; and the file must use commas in figures, or semicolons between.
    """
    texts = [entry.text for entry in series.cells["population"].values()]
    delimiter = series.first("population").table.sheet.delimiter
    whole = series.factor(series.first("population")) == 1 and any(len(text) == 3 and text.isdigit() for text in texts)
    return whole and (delimiter == ";" or any("," in text for text in texts))


SeriesByKey = dict[tuple[str | None, str, Period | None], Series]  # by subgroup, sex and period
