"""`export`: write results as CSV, Parquet or a workbook. Users' text never becomes a formula."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from chronic_db.commands.query import distinct_names
from chronic_db.errors import InputError, suggestion
from chronic_db.paths import PathLike
from chronic_db.sql_text import identifier, literal
from chronic_db.store.catalog import reading_order, relation, role_of
from chronic_db.store.connection import Connection, Row, column_names, fetch, open_database
from chronic_db.store.objects import objects
from chronic_db.store.overwriting import WORKBOOK_MARK, check_overwrite
from chronic_db.store.publish import staged

_FORMULA = re.compile(r"[=+\-@\t\r]")
_SHEET_ROWS = 1_048_575  # the most that Excel holds under a header
_LONGEST_TITLE = 31  # characters that Excel allows in a sheet's name


@dataclass(frozen=True)
class Written:
    """This tells what `export` or `share` wrote, and what its user should know."""

    path: Path
    relations: list[str]
    notes: list[str]

    def __fspath__(self) -> str:
        return str(self.path)


def _rows(result: Connection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(50_000):
        yield from batch


def write_csv(result: Connection, file: IO[str]) -> int:
    """Write a query's result as CSV, and return how many cells were given a leading apostrophe.

    Text that starts like a formula gets one, since in CSV nothing else stops a spreadsheet from running it.
    """
    quoted = 0

    def guarded(value: object) -> object:
        nonlocal quoted
        if isinstance(value, str) and _FORMULA.match(value):
            quoted += 1
            return "'" + value
        return value

    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(guarded, column_names(result)))
    writer.writerows(map(guarded, row) for row in _rows(result))
    return quoted


def tell_quoted(count: int) -> list[str]:
    """Give a note on how many cells `write_csv` gave an apostrophe, or no note if there were none."""
    return [f"{count:,} cells of text start with =, +, - or @, and were given a leading apostrophe."] if count else []


def export(db: PathLike, out: PathLike, format: str | None = None, relations: Sequence[str] | None = None) -> Written:
    """Write relations as CSV, Parquet or one workbook.

    Args:
        db: A database that `build` or `share` made.
        out: A workbook, or a folder that gets a file for each relation. One relation may go straight to a file.
        format: `csv`, `parquet` or `xlsx`. By default it follows the ending of `out`, and is otherwise `csv`.
        relations: The ones to write. By default they are the results.
    """
    target = Path(out)
    ending = target.suffix.lower().lstrip(".")
    format = format or (ending if ending in ("xlsx", "parquet") else "csv")
    if format not in ("csv", "parquet", "xlsx"):
        raise InputError(f"There is no format {format}. Choose csv, parquet or xlsx.")
    one_file = format == "xlsx" or (ending == format and len(relations or ()) == 1)
    if target.exists() and not _can_hold(target, one_file, ending == format):
        raise InputError(
            f"{target} is there already, and is no {format + ' file' if one_file else 'folder'}. Name another place."
        )
    with closing(open_database(Path(db))) as connection, ExitStack() as stack:
        known = {
            row["name"]: row["comment"]
            for row in objects(connection, "chronic_db")
            if row["schema"] == "main" and row["kind"] in ("table", "view")
        }
        for name in set(relations or ()) - known.keys():
            raise InputError(f"{db} has no relation {name}.{suggestion(name, known)} `chronic-db describe` lists them.")
        names = list(dict.fromkeys(relations)) if relations else _results(connection)
        if format == "xlsx":
            check_overwrite(connection, target, format)
            return _workbook(connection, {name: known[name] for name in names}, target)
        quoted = 0
        # A user's own relation may have a name that no file can have, so "a/b" becomes "a_b", or "a_b_1" after another.
        safe_names = distinct_names([_safe(name) for name in names])
        for name, safe in zip(names, safe_names):  # every file is staged before any is put in place
            path = target if one_file else target / f"{safe}.{format}"
            check_overwrite(
                connection, path, format, column_names(connection.execute(f"from {identifier(name)} limit 0"))
            )
            draft = stack.enter_context(staged(path))
            if format == "parquet":
                connection.execute(f"copy (from {identifier(name)}) to {literal(draft)} (format parquet)")
            else:
                with draft.open("w", encoding="utf-8", newline="") as file:
                    quoted += write_csv(connection.execute(f"from {identifier(name)}"), file)
    return Written(target, names, tell_quoted(quoted))


def _safe(name: str) -> str:
    """Put _ in place of any character that the name of a file or a sheet might not allow."""
    return re.sub(r"[^\w -]", "_", name)


def _can_hold(target: Path, one_file: bool, has_right_ending: bool) -> bool:
    """Say whether an existing path suits the export: a file of the right ending for one file, or else a folder."""
    if one_file:
        return not target.is_dir() and has_right_ending
    return target.is_dir()


def _results(connection: Connection) -> list[str]:
    """List the database's results that have any rows, in reading order."""
    ours = [row["relation"] for row in fetch(connection, "from relation where kind in ('table', 'view')")]
    results = sorted((name for name in ours if role_of(name) == "result"), key=reading_order)
    return [name for name in results if fetch(connection, f"from {name} limit 1")]


def _workbook(connection: Connection, descriptions: dict[str, str], target: Path) -> Written:
    """Write a workbook with a sheet for each relation, after a sheet of contents that explains every column.

    `descriptions` has each relation's description by its name. One that is too long for a sheet is left out, with a
    note.
    """
    import xlsxwriter

    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "constant_memory": True,
        "nan_inf_to_errors": True,
    }
    columns = fetch(connection, relation("catalog_column").statement)
    names, notes = [], []
    with staged(target) as draft, xlsxwriter.Workbook(draft, options | {"tmpdir": str(draft.parent)}) as book:
        book.set_properties({"comments": WORKBOOK_MARK})
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1f3a5f"})
        # Excel shows up to six decimals below 0.001, four below 1,000, and otherwise none.
        decimals = book.add_format({"num_format": "[<0.001]0.######;[<1000]0.0000;#,##0"})
        contents = book.add_worksheet("Contents")
        _write_row(contents, 0, ["Sheet", "Column", "Meaning"], heading)
        contents.set_column(0, 1, 24)
        contents.set_column(2, 2, 120)
        line = 1
        for name, description in descriptions.items():
            its_columns = [column for column in columns if column["relation"] == name]
            count = connection.execute(f"select count(*) from {identifier(name)}").fetchall()[0][0]
            if count > _SHEET_ROWS:
                notes.append(
                    f"{name} has {count:,} rows, more than a sheet holds, and was left out. Export it as Parquet."
                )
                description = notes[-1]
                its_columns = []
            for row in (
                [name, None, description],
                *([None, column["column"], column["meaning"]] for column in its_columns),
            ):
                _write_row(contents, line, row)
                line += 1
            if its_columns:
                names.append(name)
                sheet = _add_sheet(book, name, its_columns, heading, decimals)
                sheet.autofilter(0, 0, count, len(its_columns) - 1)
                for number, values in enumerate(_rows(connection.execute(f"from {identifier(name)}")), 1):
                    _write_row(sheet, number, values)
    return Written(target, names, notes)


def _add_sheet(book: Any, name: str, columns: list[Row], heading: object, decimals: object) -> Any:
    """Add a sheet for a relation, with its header frozen. `heading` and `decimals` are the styles of cells."""
    title = _safe(name)[:_LONGEST_TITLE]
    is_taken = title.lower() in map(str.lower, book.sheetnames)
    sheet = book.add_worksheet(None if is_taken else title)  # With None, the library numbers the sheet.
    for place, column in enumerate(columns):
        width = 26 if column["type"] == "VARCHAR" else 14
        style = decimals if column["type"] == "DOUBLE" else None
        sheet.set_column(place, place, width, style)
    _write_row(sheet, 0, [column["column"] for column in columns], heading)
    sheet.freeze_panes(1, 0)
    return sheet


def _write_row(sheet: Any, row: int, values: Sequence[object], style: object = None) -> None:
    """Write one row of a sheet, with numbers as numbers and all else as plain text. None leaves its cell empty."""
    for column, value in enumerate(values):
        if isinstance(value, int | float | Decimal):
            sheet.write(row, column, value, style)
        elif value is not None:
            sheet.write_string(row, column, str(value), style)  # `write` would take "{=...}" for a formula
