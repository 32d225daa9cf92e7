"""A table of deaths with ages or sexes across its columns, turned into one row for each figure."""

from pathlib import Path

from chronic_db.demography.entries import Entry, entries
from chronic_db.demography.meanings import Told
from chronic_db.demography.periods import period_label
from chronic_db.demography.sheets import read_sheets
from chronic_db.formats.files import Inputs
from chronic_db.formats.grid import unflagged
from chronic_db.formats.record_file import RecordFile
from chronic_db.formats.tables import from_rows
from chronic_db.formats.unpack import unpack
from chronic_db.records.labels import age_label
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import AgeTable, DeathsSection

_OWN_NAMES = ("sex", "age", "year", "deaths")


def long_form(workspace: Workspace, inputs: Inputs, section: DeathsSection, path: Path) -> RecordFile | None:
    """Read a table with several figures of deaths in a row as one row for each. Give None for any other table.

    The columns are sex, age, year and deaths, and then the table's other columns of labels.
    """
    file = unpack(path, inputs)
    options = AgeTable(**section.model_dump(include={"files", "sheet", "encoding"}))
    told = Told(sexes={str(sex): codes for sex, codes in section.sexes.items()}, measure="deaths", heading="[deaths]")
    sheets = read_sheets(workspace, inputs, file, options, "deaths")
    found = [entry for sheet in sheets for entry in entries(sheet, told) if entry.measure == "deaths"]
    if not found or len(found[0].table.columns) < 2:
        return None
    labels = _label_columns(found[0])
    rows_of = {table: dict(table.block.rows) for table in {entry.table for entry in found}}
    rows = [[*_OWN_NAMES, *labels.values()]]
    for entry in found:
        # An age that came from a heading, such as "Males 5-9", is written out afresh without the other words.
        age = entry.age_label if entry.table.block.ages or isinstance(entry.age, str) else age_label(*entry.age)
        row = rows_of[entry.table][entry.row]
        own = [row[place] if place < len(row) else "" for place in labels]
        rows.append([entry.sex or "", age, period_label(entry.period), unflagged(entry.text), *own])
    table = from_rows(file.name, lambda: enumerate(rows, 1), set(_OWN_NAMES), inputs)
    table.delimiter = sheets[0].delimiter
    table.notes.append("It has several figures in a row, and was read as one row for each.")
    return table


def _label_columns(entry: Entry) -> dict[int, str]:
    """Name the other columns of labels in an entry's table, by place.

    Those with no heading are label, label 2 and so on.
    """
    table = entry.table
    taken = {column.place for column in table.columns} | {*table.numeric, *table.block.ages}
    taken |= {place for role in ("sex", "year") for place in table.roles.get(role, [])}
    names: dict[int, str] = {}
    for place, headings in enumerate(table.block.labels):
        if place not in taken and any(row[place] for _, row in table.block.rows):
            unnamed = sum(name.startswith("label") for name in names.values())
            stand_in = f"label {unnamed + 1}" if unnamed else "label"
            names[place] = headings[0] if headings else stand_in
    return names
