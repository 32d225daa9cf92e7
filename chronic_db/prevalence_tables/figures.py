"""From a section's files to its figures, each with what it is and the labels that tell it from others."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from chronic_db.constants import SEXES
from chronic_db.demography import headings
from chronic_db.demography.age_tables import sex_advice, sexes_in_names
from chronic_db.demography.entries import Entry, entries
from chronic_db.demography.layout import RUN
from chronic_db.demography.meanings import Told, is_mark
from chronic_db.demography.sheets import Sheet, read_sheets, selected
from chronic_db.errors import InputError, listing, quoted
from chronic_db.formats import grid
from chronic_db.formats.files import Inputs
from chronic_db.formats.unpack import unpack
from chronic_db.prevalence_tables import kinds
from chronic_db.prevalence_tables.cells import Beside, with_cells_apart
from chronic_db.prevalence_tables.columns import LABELS, Layout, heading_shared, layout_of
from chronic_db.records.labels import parse_sex, sex_named_in
from chronic_db.records.vocabulary import folded, means, spaced
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import PrevalenceTable

ROLE = "prevalence"  # of the files, in `source_file` and in findings
UNNAMED = "unnamed"  # the kind of a figure whose heading is not understood, and may be a condition's name
_FEW_BANDS = 3  # a report's table may have no more
_KEYS = (*LABELS, kinds.PREVALENCE, kinds.LOW, kinds.HIGH, kinds.SE, kinds.CASES, kinds.POPULATION, kinds.RESPONDENTS)


class TableFigure(NamedTuple):
    """One figure of a table of prevalence, still as text, with its kind and its labels."""

    entry: Entry
    sex: str | None  # male, female or both; or else as it is written
    kind: kinds.FigureKind
    if_named: kinds.FigureKind  # what an UNNAMED figure is, if its heading proves to be a condition's
    labels: dict[int, str]  # its row's, by column, other than age, sex, year and subgroup
    headed: tuple[str, ...]  # its headings that name no age, sex, year or kind
    beside: dict[str, str]  # the other figures in its own cell, by kind
    is_gbd: bool  # whether its table is laid out as the Global Burden of Disease's are

    @property
    def names(self) -> tuple[str, ...]:
        """The texts that may name the figure's condition: its row's labels, its headings and its sheet's name."""
        return (*self.labels.values(), *self.headed, self.entry.table.sheet.label)


class _Meaning(NamedTuple):
    """The fields of a TableFigure that come from its column and its kind."""

    kind: kinds.FigureKind
    if_named: kinds.FigureKind
    headed: tuple[str, ...]


def read_figures(workspace: Workspace, inputs: Inputs, section: PrevalenceTable) -> list[TableFigure]:
    """Read every figure in a section's files, whichever condition it is for."""
    found = []
    for declared, patterns in ((None, section.files), ("male", section.male), ("female", section.female)):
        paths = inputs.resolve(patterns, section.heading, ROLE)
        for path, named in zip(paths, sexes_in_names(paths)):
            own = _read_file(workspace, inputs, section, path)
            inputs.files[path]["rows"] = len({(one.entry.table.sheet, one.entry.row) for one in own})
            found += _with_sexes(own, declared, named, inputs.name(path), section.heading)
    return found


def _with_sexes(
    own: list[TableFigure], declared: str | None, named: str | None, name: str, heading: str
) -> list[TableFigure]:
    """Settle the sexes of one file's figures. If nothing gives any, they are for both together.

    `declared` is the sex that the study lists the file under, and `named` is the one in the file's name.
    """
    sexes = {one.sex for one in own}
    if declared and declared in sexes:
        return [one for one in own if one.sex == declared]
    if declared and sexes & set(SEXES):
        raise InputError(f"{name} says that it is for the other sex. Swap `male` and `female` in {heading}.")
    if declared or sexes == {None}:
        return [one._replace(sex=declared or named or "both") for one in own]
    # Two or more labels of which none is male or female are most likely codes, such as 1 and 2.
    coded = not sexes & set(SEXES) and len(sexes - {"both", None}) >= len(SEXES)
    if coded or not sexes & {*SEXES, "both"}:
        raise InputError(f"{name} has no figures marked male or female{sex_advice(sexes, heading)}")
    return own


def _read_file(workspace: Workspace, inputs: Inputs, section: PrevalenceTable, path: Path) -> list[TableFigure]:
    """Read one file's figures. A sheet with no table is tried again, with fewer ages in a row taken to be enough."""
    file = unpack(path, inputs)
    sheets = selected(workspace, inputs, section, section.heading, read_sheets(workspace, inputs, file, section, ROLE))
    columns = {name: name for name in section.derive if name in _KEYS}
    columns |= {str(name): written for name, written in section.columns.items()}
    sexes = {str(sex): codes for sex, codes in section.sexes.items()}
    about = [*file.about, spaced(path.name.partition(".")[0])]
    told = Told(columns, sexes, None, about, section.age_is, section.heading, every_column=True)
    _require_columns(file.name, sheets, told)
    found: list[TableFigure] = []
    for sheet, beside in map(with_cells_apart, sheets):
        for run in (RUN, _FEW_BANDS):
            if own := list(entries(sheet, replace(told, run=run))):
                found += _described(own, told, beside)
                break
    if not any(isinstance(one.entry.age, tuple) for one in found):
        raise InputError(
            f"{file.name}: found no table by age: no heading says age, and no labels look like ages. Its headings are"
            f' {_headings(sheets)}. Name its columns in {section.heading}, as in columns = {{ age = "AGE" }}.'
        )
    for table in dict.fromkeys(one.entry.table for one in found):
        table.age_reading.report(workspace, file.name)
    return found


def _headings(sheets: list[Sheet]) -> str:
    """List the likely headings, for a message: the cells of the row near the top that has most words."""
    rows = [row for sheet in sheets for row in sheet.rows[:20]]
    return listing(filter(None, max(rows, key=lambda row: sum(map(grid.is_word, row)), default=[])), 14)


def _require_columns(name: str, sheets: list[Sheet], told: Told) -> None:
    """Refuse a file that lacks a heading which the study's `columns` names."""
    cells = {folded(cell) for sheet in sheets for row in sheet.rows[:100] for cell in row}
    for key, written in told.columns.items():
        if not any(folded(written) in cell for cell in cells):
            raise InputError(
                f"{name} has no heading {quoted(written)}, which {told.heading} gives for"
                f" `{key}`. Its headings are {_headings(sheets)}."
            )


def _described(found: list[Entry], told: Told, beside: Beside) -> Iterator[TableFigure]:
    """Yield each entry that is a figure, with the kind, sex and labels that the words around it give.

    `told` is what the study says of the table, and `beside` has the further figures that were taken out of cells such
    as "12.3 (11.1-13.5)". An entry in a column of codes is a label, and is passed over.
    """
    layouts = {table: layout_of(table, told) for table in dict.fromkeys(entry.table for entry in found)}
    known: dict[tuple[object, ...], _Meaning] = {}  # The figures of a column mostly share one, so it is found once.
    for entry in found:
        layout = layouts[entry.table]
        if entry.column in layout.labels:
            continue
        row = layout.rows[entry.row]
        line = _line_above(entry, told)
        sex, labels = _sex_and_labels(entry, layout, row, line)
        of_kind = _words_of_kind(layout, row, line, labels)
        key = (entry.table, entry.column, entry.titles, *of_kind)
        if key not in known:
            known[key] = _meaning(entry, layout, of_kind)
        kind, if_named, headed = known[key]
        in_same_cell = beside.get((entry.row, entry.column), {})
        yield TableFigure(entry, sex, kind, if_named, labels, headed, in_same_cell, layout.is_gbd)


def _words_of_kind(layout: Layout, row: list[str], line: str, labels: dict[int, str]) -> list[str]:
    """Collect what a row says of the kind of its figures, such as "Lower limit" or "Age-standardised".

    That may be in a column for it, in a column of yes and no, in the `line` above the row, or among its `labels`.
    """
    words = [row[place] for place in layout.of_kind]
    for place in layout.flags:
        if row[place] == "1" or means(row[place], "yes"):
            words.append(kinds.STANDARDISED)
    # A line such as "Unweighted bases" says that the rows under it count the sample.
    if _heads_bases(line):
        words.append(line)
    for text in labels.values():
        if kinds.is_standardised(text) or means(text, "not_prevalence"):
            words.append(text)
    return words


def _meaning(entry: Entry, layout: Layout, of_kind: list[str]) -> _Meaning:
    """Work out a figure's kind, from its headings, its row's words `of_kind`, its titles and what the study says.

    A figure whose heading is not understood is UNNAMED, and keeps as its second field the kind that it has if that
    heading proves to be a condition's name. The third field has the headings that may be such a name.
    """
    table, column = entry.table, entry.column
    above = table.above(column)
    titles = [table.sheet.unit, *entry.titles]
    kind = kinds.kind_of(above, of_kind, titles, layout.told.get(column), layout.is_gbd)
    headed = tuple(text for text in (*above, *heading_shared(table, column)) if not _is_a_mark(text))
    if column in layout.unnamed:
        return _Meaning(kinds.FigureKind(UNNAMED, None), kind, headed)
    return _Meaning(kind, kind, headed)


def _line_above(entry: Entry, told: Told) -> str:
    """Give the nearest title or line of its own above an entry, other than the names of the file and the sheet."""
    return next((text for text in entry.titles if text and text not in (*told.about, entry.table.sheet.label)), "")


def _heads_bases(line: str) -> bool:
    """Whether a line of its own, such as "Unweighted bases", says that the rows under it count the sample."""
    return kinds.role(line) in (kinds.RESPONDENTS, kinds.WEIGHTED) and len(line.split()) <= 2 and ":" not in line


def _sex_and_labels(entry: Entry, layout: Layout, row: list[str], line: str) -> tuple[str | None, dict[int, str]]:
    """Give a figure's sex, and its row's other labels by column. `line` is the nearest line of its own above it.

    A base is the size of the sample, which reports print in rows under the prevalences.
    """
    labels = {place: row[place] for place in layout.labels}
    if layout.of_sex is not None and not entry.sex:
        # The sex is then part of a label, as in "Male: 20-34 years".
        return sex_named_in(row[layout.of_sex]) or "both", labels
    # One column may hold the sexes of the bases, and the names of the conditions under a line that gives their sex.
    if entry.sex and entry.sex not in (*SEXES, "both") and (sex := parse_sex(line)):
        return sex, labels | {entry.table.roles["sex"][0]: entry.sex}
    return entry.sex, labels


def _is_a_mark(heading: str) -> bool:
    """Whether a heading says only whose figures these are, or when."""
    return bool(is_mark(heading) or headings.age_in(heading) or headings.role(heading) in LABELS)
