"""Account for every figure in a table by age: each is used, is a total of others, or is named as passed over."""

from collections import Counter
from collections.abc import Iterable

from chronic_db.constants import SEXES
from chronic_db.demography.age_groups import INFANCY, STRANGE, TOTAL, UNKNOWN
from chronic_db.demography.clashes import LONGEST_TITLE, titles_by_sheet
from chronic_db.demography.entries import Entry
from chronic_db.demography.meanings import RecognisedTable
from chronic_db.demography.periods import Period, period, without_year
from chronic_db.demography.series import Series
from chronic_db.demography.sheets import Sheet
from chronic_db.errors import listing, quoted
from chronic_db.formats import grid
from chronic_db.store.workspace import Workspace

_NO_SEX, _NOT_UNDERSTOOD = "no known sex", "a label that was not understood"
_WHY_NO_AGE = {STRANGE: _NOT_UNDERSTOOD, UNKNOWN: "unknown age", INFANCY: "part of the first year"}
_A_TABLE = 40  # figures: a sheet with fewer is a page of contents or notes
_ROWS_LOOKED_AT = 200
_TITLES_SHOWN = 4  # of a sheet: those nearest to its figures


def account_for_figures(workspace: Workspace, name: str, role: str, own: list[Entry], stand_in: str | None) -> None:
    """Say which figures of a file's understood columns are neither used nor totals.

    `own` holds one file's entries, an entry being a figure with its labels. `stand_in` is the sex of the whole file, if
    the study or the file's name gives it. Figures with a flag, as in "123 p", are used, and their number is noted.
    """
    passed: dict[str, Counter[str]] = {}
    flagged = 0
    for entry in own:
        if entry.text[-1:].isdigit() and entry.measure and type(entry.age) is tuple and entry.sex in SEXES:
            continue  # as nearly all are
        sex, label = stand_in or entry.sex, entry.age_label or "(blank)"
        if sex in SEXES and entry.measure and entry.age not in _WHY_NO_AGE:
            flagged += not entry.text[-1:].isdigit() and grid.is_figure(entry.text)
        elif sex != "both" and grid.is_figure(entry.text):
            if sex not in SEXES:
                why, label = _NO_SEX, str(sex or "(blank)")
            elif not entry.measure:
                why, label = "another kind of figure", _kind_of(entry)
            else:
                why = _WHY_NO_AGE[str(entry.age)]
            passed.setdefault(why, Counter())[label] += 1
    for why, labels in passed.items():
        report = workspace.warn if why in (_NO_SEX, _NOT_UNDERSTOOD) else workspace.note
        shown = listing((f'"{label[:40]}" ({count:,})' for label, count in labels.most_common()), 6)
        report(f"{role}_file", name, f"{labels.total():,} figures were passed over, for {why}: {shown}.")
    if flagged:
        message = f"{flagged:,} figures carry a flag, such as p for provisional. They were used as they stand."
        workspace.note(f"{role}_file", name, message)


def _kind_of(entry: Entry) -> str:
    """Name what a figure is, in the table's words: its row's indicator, or else its column's heading."""
    places = entry.table.roles["indicator"]
    return entry.table.sheet.rows[entry.row][places[0]] if places else entry.table.heading(entry.column)


def account_for_sheets(workspace: Workspace, name: str, sheets: list[Sheet], tables: Iterable[RecognisedTable]) -> None:
    """Name the sheets that hold many figures, but in which no table was read."""
    read = {table.sheet for table in tables}
    unread = [
        f'"{sheet.label}"'
        for sheet in sheets
        if sheet not in read
        and sum(grid.is_figure(cell) for row in sheet.rows[:_ROWS_LOOKED_AT] for cell in row) >= _A_TABLE
    ]
    if unread:
        workspace.note("unused_columns", name, f"Sheets of figures that were not used: {listing(unread, 12)}.")


def name_picked_sheets(workspace: Workspace, name: str, role: str, tables: Iterable[RecognisedTable]) -> None:
    """Quote the titles of each sheet that the study picks. Its name alone may not show whose figures they are."""
    for label, titles in titles_by_sheet(tables).items():
        if not label or not titles:
            continue
        shown = " / ".join(title[:LONGEST_TITLE] for title in titles[-_TITLES_SHOWN:])
        workspace.note(f"{role}_file", name, f'The sheet "{label}" is headed: {shown}.')


def account_for_columns(
    workspace: Workspace, files: dict[str, list[RecognisedTable]], found: Iterable[Series], role: str, heading: str
) -> None:
    """Name each file's columns of figures that nothing was taken from.

    `files` has each file's tables, and `found` the series that were read from them. A life table uses only the measures
    that define it, and ex as a check. Unused columns get a note, or a warning if they look like further years.
    """
    used: set[tuple[str, int]] = set()  # each is a sheet and a column's place
    years = set()
    for series in found:
        years.add(series.period)
        for measure in [*series.basis(), "ex"] if role == "life_table" else ["population"]:
            totals = (entry for (of, _), entry in series.aside.items() if of == measure and entry.age == TOTAL)
            entries = (*series.cells.get(measure, {}).values(), *totals)
            used |= {(entry.table.sheet.name, entry.column) for entry in entries}
    for name, tables in files.items():
        unused = [
            (table, place) for table in tables for place in table.numeric if (table.sheet.name, place) not in used
        ]
        if not unused:
            continue
        names = dict.fromkeys(f'"{table.heading(place)}"' for table, place in unused)
        message = f"Columns of figures that were not used: {listing(names, 12)}."
        if role == "life_table":
            message = f"One measure is enough to define a life table, so these were not needed: {listing(names, 12)}."
        if wanted := _run_of_other_years(unused, years):
            key = "qx" if role == "life_table" else role
            advice = f"columns = {{ {key} = {quoted(wanted)} }}"
            message += (
                f" Some are for years that no other column has. If they are its {key}, give {advice} in {heading}."
            )
        (workspace.warn if wanted else workspace.note)("unused_columns", name, message)


def _run_of_other_years(unused: list[tuple[RecognisedTable, int]], years: set[Period | None]) -> str | None:
    """Find the words, if any, shared by two or more unknown headings that each name a year not yet read.

    POP2021 and POP2022 give "POP". Each of `unused` is a table and a column's place in it, and `years` are those read.
    """
    stems: Counter[str] = Counter()
    for table, place in unused:
        label = next(iter(table.block.labels[place]), "")
        understood = any(column.place == place for column in table.columns)
        if not understood and (year := period(label, whole=False)) and year not in years and without_year(label):
            stems[without_year(label)] += 1
    return next((stem for stem, count in stems.most_common(1) if count > 1), None)
