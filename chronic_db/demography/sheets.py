"""The first stage of reading a table by age: from a file to grids of text, with `where` and `derive` applied."""

from dataclasses import dataclass, replace

from chronic_db.demography.large_tables import rows_that_pass
from chronic_db.errors import InputError
from chronic_db.formats import grid, tables, text
from chronic_db.formats.files import Inputs
from chronic_db.formats.grid import Grid
from chronic_db.formats.spelling import name_key, plain
from chronic_db.formats.typed_tables import typed_table
from chronic_db.formats.unpack import Unpacked
from chronic_db.formats.workbook import Workbook
from chronic_db.records.labels import without_sex
from chronic_db.records.rows import Records
from chronic_db.records.section import columns_used, names_used
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import TableFiles

_LARGEST = 2**28  # bytes
_FILTERED_FROM = 2**25  # bytes: from a larger file, only the rows that pass `where` are ever held
_HEADER_WITHIN = 60
_NUMBER = "row number"
_CUBE = ","  # a cube's figures have decimal points and no separators, as those between commas do


@dataclass(frozen=True, eq=False)
class Sheet:
    """One grid of text: a sheet of a workbook, or the whole of any other file."""

    file: str
    label: str  # the sheet's name, in a workbook
    rows: Grid
    delimiter: str = ""
    unit: str = ""  # that its cells were marked with

    @property
    def name(self) -> str:
        return f'{self.file}, sheet "{self.label}"' if self.label else self.file


def read_sheets(workspace: Workspace, inputs: Inputs, file: Unpacked, section: TableFiles, role: str) -> list[Sheet]:
    """Read a file of any format as grids of text. Of a very large one, only the rows that pass `where` are held."""
    size = file.path.stat().st_size
    if size > _FILTERED_FROM and section.where and file.format in ("text", "parquet"):
        rows, delimiter = rows_that_pass(workspace, inputs, file, section)
        workspace.note(f"{role}_file", file.name, "Its rows are numbered among those that pass `where`.")
        return [Sheet(file.name, "", grid.squared(rows), delimiter)]
    if size > _LARGEST:
        raise InputError(
            f"{file.name} is over {_LARGEST // 2**20} MB. Pick a country with `where` in its section of the study, as"
            """ in where = "Location = 'Chile'"; or save just the rows that you need."""
        )
    if file.format == "excel":
        book = Workbook(file)
        names = (
            [sheet for name in section.sheet for sheet in _sheets_like(book, name)] if section.sheet else book.sheets
        )
        return [Sheet(file.name, name, grid.squared(book.rows(name))) for name in dict.fromkeys(names)]
    # A format with typed columns, such as Parquet, is read through DuckDB and turned into text.
    if table := typed_table(file, section, workspace.connection, set()):
        scan, _ = table.scan(workspace.connection, list(range(len(table.columns))), set())
        values = workspace.connection.execute(f"select coalesce(columns(*)::varchar, '') from {scan}").fetchall()
        return [Sheet(file.name, "", grid.squared([table.columns, *map(list, values)]))]
    encoding = text.detect_encoding(file, section.encoding)
    for note in tables.encoding_notes(encoding, section):
        workspace.note(f"{role}_file", file.name, note)
    # A cube is a statistical office's table of several dimensions. It is laid out as rows, under its titles.
    if cube := tables.cube_in(file, section, encoding):
        return [Sheet(file.name, "", grid.squared([*([title] for title in cube.titles), *cube.rows()]), _CUBE)]
    if section.fixed:
        body = [
            [line[first - 1 : last] for first, last in section.fixed.values()] for line in text.lines(file, encoding)
        ]
        return [Sheet(file.name, "", grid.squared([list(section.fixed), *body]))]
    delimiter = text.detect_delimiter(file, encoding)
    rows = [row for _, row in text.rows(file, encoding, delimiter)]
    _check_widths(file, rows)
    return [Sheet(file.name, "", grid.squared(grid.unpacked(rows) if delimiter == "\t" else rows), delimiter)]


def _check_widths(file: Unpacked, rows: Grid) -> None:
    """Refuse a row with more fields than its neighbours, if it ends in digits.

    An unquoted decimal comma splits a figure in two, and would leave only its whole part to be read.
    """
    for number in range(1, len(rows) - 1):
        before, row, after = rows[number - 1 : number + 2]
        if 2 < len(before) == len(after) < len(row) and row[-1].strip().isdigit():
            raise InputError(
                f"{file.name}, row {number + 1}: {len(row)} fields, where others have {len(after)}. Mend it."
            )


def _sheets_like(book: Workbook, name: str) -> list[str]:
    """List the sheets that a name picks, whatever their sex: "Canada" picks "Canada - Males" and "Canada - Females"."""
    like = [sheet for sheet in book.sheets if plain(sheet) == plain(name) or without_sex(sheet) == without_sex(name)]
    if not like:
        raise book.no_such_sheet(name)
    return like


def selected(
    workspace: Workspace, inputs: Inputs, section: TableFiles, heading: str, sheets: list[Sheet]
) -> list[Sheet]:
    """Apply the section's `where` and `derive` to the sheets that have most of the columns which they name.

    Other sheets are dropped. Rows that fail `where` are made blank, so that the rest keep their numbers.
    """
    if not (section.where or section.derive):
        return sheets
    wanted = columns_used([section.where, *section.derive.values()])
    # Count the wanted names in each of a sheet's first rows. The row with most is its header.
    hits = {
        sheet: [len(wanted & set(map(name_key, row))) for row in sheet.rows[:_HEADER_WITHIN]]
        for sheet in sheets
        if sheet.rows
    }
    most = max((max(own) for own in hits.values()), default=0)
    return [
        _select(workspace, inputs, section, heading, sheet, own.index(most) if most else _first_full_row(sheet))
        for sheet, own in hits.items()
        if most in own
    ]


def _first_full_row(sheet: Sheet) -> int:
    """Find the first row with over half as many filled cells as the fullest near the top, as a guess at the header."""
    filled = [sum(map(bool, row)) for row in sheet.rows[:_HEADER_WITHIN]]
    return next((number for number, count in enumerate(filled) if 2 * count > max(filled)), 0)


def _select(
    workspace: Workspace, inputs: Inputs, section: TableFiles, heading: str, sheet: Sheet, header: int
) -> Sheet:
    """Blank a sheet's rows of figures that fail `where`, and add a column for each name in `derive`.

    `header` is the row that names the columns. Titles, notes and repeated headers are not tested.
    """
    names, body = sheet.rows[header], sheet.rows[header + 1 :]
    # A label that is written once for several rows is copied down, so that `where` sees it in each.
    rows = [*sheet.rows[: header + 1], *grid.filled_down(body, grid.merged_columns(body[:_HEADER_WITHIN]))]
    tested = {number: row for number, row in enumerate(rows) if number > header and _is_of_figures(row, names)}
    passed = _passing(workspace, inputs, section, heading, sheet.name, names, tested)

    nothing_derived = [""] * len(section.derive)
    selection = []
    for number, row in enumerate(rows):
        if number == header:
            selection.append(_header_with_derived(names, list(section.derive)))
        elif number in passed:
            selection.append(row + passed[number])
        elif number in tested:
            selection.append([""] * len(names) + nothing_derived)
        else:
            selection.append(row + nothing_derived)
    return replace(sheet, rows=selection)


def _is_of_figures(row: list[str], names: list[str]) -> bool:
    """Say whether a row has several cells and not only words, and does not repeat the header, which is `names`."""
    cells = [cell for cell in row if cell]
    return row != names and len(cells) > 1 and not all(map(grid.is_word, reversed(cells)))


def _passing(
    workspace: Workspace,
    inputs: Inputs,
    section: TableFiles,
    heading: str,
    sheet_name: str,
    names: list[str],
    rows: dict[int, list[str]],
) -> dict[int, list[str]]:
    """Give the derived cells of each of the `rows` that passes `where`, by its number. `names` head their columns.

    The rows are read as a file of records, so that expressions mean here what they mean in a survey.
    """
    header = [_NUMBER, *names, "."]  # With a last heading, any columns before it that have none are kept.
    numbered = [header, *([str(number), *row, ""] for number, row in rows.items())]
    wanted = names_used([section.where, *section.derive.values()]) | {_NUMBER}
    file = tables.from_rows(sheet_name, lambda: enumerate(numbered), wanted, inputs)
    records = Records(workspace, [file], section, inputs.place(heading))
    test = records.expression(section.where or "true", "flag", f"{records.place} where")
    derived = [records.derived(name) for name in section.derive]
    columns = ", ".join([records.column(_NUMBER, "text"), *derived])
    with records.explained():
        found = workspace.connection.execute(f"select {columns} from {records.source()} where {test}").fetchall()
        if rows and not found and section.where:
            raise InputError(f"{records.place}: no row of {sheet_name} passes `where`. {records.seen(section.where)}")
    return {int(number): [value or "" for value in values] for number, *values in found}


def _header_with_derived(names: list[str], derived: list[str]) -> list[str]:
    """Add the `derived` columns' names to a header. A column of the same name is renamed, to make way."""
    replaced = set(map(name_key, derived))
    own = [f"({name}, as written)" if name_key(name) in replaced else name for name in names]
    return own + derived
