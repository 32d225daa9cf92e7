"""Open a file of records, whatever its format, as something that DuckDB can scan for just the columns in use."""

import csv
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, tee
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from chronic_db.errors import InputError, listing
from chronic_db.formats import code_pages, grid, json_stat, pc_axis, text
from chronic_db.formats.cube import Cube
from chronic_db.formats.files import Inputs
from chronic_db.formats.numbers import MISSING, marks_shown, parse_number
from chronic_db.formats.record_file import ReadOptions, RecordFile, Scan, exact_path
from chronic_db.formats.spelling import name_key
from chronic_db.formats.typed_tables import typed_table
from chronic_db.formats.unpack import Unpacked
from chronic_db.formats.workbook import Workbook
from chronic_db.sql_text import literal

STREAM_FROM = 2**18  # bytes; a larger text file goes straight to DuckDB if it proves regular
_HEADER_WITHIN = 100
_STREAMED_MISSING = ("NA", ".")

Rows = Iterable[tuple[int, list[str]]]


def open_table(
    file: Unpacked,
    section: ReadOptions,
    inputs: Inputs,
    connection: Connection,
    wanted: set[str],
    careful: bool = False,
) -> RecordFile:
    """Open a file of records by the reader that suits its format.

    `wanted` holds the column names that the study uses: the header is the row that has most of them. A large text file
    goes straight to DuckDB if it looks regular, unless `careful` asks for each row to be checked in Python.
    """
    if table := typed_table(file, section, connection, wanted):
        return table
    if file.format == "excel":
        return _sheet(file, section, inputs, wanted)
    stream = file.format == "text" and not careful and not section.fixed and file.path.stat().st_size >= STREAM_FROM
    if stream and (table := _streamed(file, section, wanted)):
        return table
    encoding = text.detect_encoding(file, section.encoding)
    if cube := cube_in(file, section, encoding):
        table = from_rows(file.name, lambda: enumerate(cube.rows(), 1), wanted, inputs)
    elif section.fixed:
        table = _fixed(file, encoding, section.fixed, inputs)
    else:
        delimiter = text.detect_delimiter(file, encoding)
        table = from_rows(file.name, lambda: text.rows(file, encoding, delimiter), wanted, inputs, section.merged)
        table.delimiter = delimiter
    table.notes += encoding_notes(encoding, section)
    return table


def encoding_notes(encoding: str, section: ReadOptions) -> list[str]:
    """Give a note for the user if the file's code page was guessed, and otherwise none."""
    if encoding in code_pages.NAMES and not section.encoding:
        name = f"{code_pages.NAMES[encoding]} ({encoding})"
        return [f"It is not UTF-8, and was read as {name}. If its text looks wrong, give `encoding`."]
    return []


def cube_in(file: Unpacked, section: ReadOptions, encoding: str) -> Cube | None:
    """Read a PC-Axis or JSON-stat file, in which statistical offices publish whole tables. Any other gives None."""
    if file.format == "px":
        return pc_axis.read_cube(file, encoding)
    if file.format == "json":
        return json_stat.read_cube(file, encoding, section.sheet)
    return None


def _find_header(name: str, rows: list[list[str]], wanted: set[str]) -> int:
    """Give the index of the header, which is the first row with the most `wanted` names.

    In a tie, a row wins if it has over half as many cells filled as the fullest row, since a title has few.
    """
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]
    if not any(filled):
        raise InputError(f"{name} has no rows. Check that it is the right file or sheet.")
    half_of_fullest = max(filled) / 2
    scores = [(_wanted_in(row, wanted), count > half_of_fullest) for row, count in zip(rows, filled)]
    return scores.index(max(scores))


def _wanted_in(row: list[str], wanted: set[str]) -> int:
    """Count the `wanted` column names that a row holds."""
    return len(wanted & set(map(name_key, row)))


def _trimmed(header: list[str]) -> list[str]:
    """Give a header's names without the blanks around them, and without any empty ones at its end."""
    names = [cell.strip() for cell in header]
    return names[: max(place for place, name in enumerate(names) if name) + 1]


def _is_note(row: list[str]) -> bool:
    """Say whether a row is a line of prose, which has words in its first cell and nothing in the others.

    Any text that is not a number counts as words. The "0" makes a blank first cell a number, and so no note.
    """
    return bool(row) and not any(cell.strip() for cell in row[1:]) and parse_number(row[0].strip() or "0", ".") is None


def from_rows(
    name: str, rows: Callable[[], Rows], wanted: set[str], inputs: Inputs, merged: bool = False
) -> RecordFile:
    """Make a table from rows of text, by finding their header and passing over the notes among them.

    Each call of `rows` must start again from the top, and give each row after its line number. With `merged`, blanks in
    the leading columns may stand for the labels above them.
    """
    head = list(islice(rows(), _HEADER_WITHIN))
    header = _find_header(name, [row for _, row in head], wanted)
    columns = _trimmed(head[header][1])
    notes: list[str] = []
    repeating = grid.merged_columns([row for _, row in head[header + 1 :]]) if merged else 0
    if repeating and not head[header + 1][1][0].strip():
        repeating = 0  # The first row has no label that could be repeated.
    if repeating:
        notes.append(
            f"Blanks under {listing(columns[:repeating])} were read as merged cells, with the label above them."
        )

    def body() -> Iterator[list[str]]:
        """Yield the rows of data under the header, and refuse any whose number of fields cannot be explained."""
        prose: list[int] = []
        numbered, again = tee(islice(rows(), header + 1, None))
        whole = (row for _, row in again)
        for (line, _), row in zip(numbered, grid.filled_down(whole, repeating) if repeating else whole):
            # A full row is data, unless it has three or more cells and only the first holds anything, which is words.
            if len(row) == len(columns) and (len(row) < 3 or row[1] or not _is_note(row)):
                yield row
            elif _is_note(row) or (len(row) == 1 < len(columns) and prose and prose[-1] == line - 1):
                # A lone cell straight after a note is taken for the rest of that note.
                prose.append(line)
            elif not any(cell.strip() for cell in row):
                yield [""] * len(columns)
            elif len(row) > len(columns) and not any(cell.strip() for cell in row[len(columns) :]):
                yield row
            else:
                raise InputError(
                    f"{name}, line {line}: {len(row)} fields, where the header has {len(columns)}. Mend that line;"
                    " text or a number that holds the delimiter needs quotation marks."
                )
        if prose:
            notes.append(f"{len(prose):,} lines hold only a note, and were passed over: {listing(prose, 4)}.")

    def cells(used: list[int]) -> Iterator[list[str]]:
        return ([row[place] for place in used] for row in body())

    return RecordFile(name, columns, _scan_rows(cells, inputs), notes=notes)


def _scan_rows(cells: Callable[[list[int]], Iterable[list[str]]], inputs: Inputs) -> Scan:
    """Make a scan that copies the columns in use to a regular CSV file for DuckDB.

    `cells` takes the places of some columns, and gives each row's cells at those places.
    """

    def scan(connection: Connection, used: list[int], numbers: set[int]) -> tuple[str, dict[int, str]]:
        clean = inputs.scratch_file(".csv")
        with clean.open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, quoting=csv.QUOTE_ALL, lineterminator="\n")
            writer.writerow(used)
            writer.writerows(cells(used))
        types = dict.fromkeys(used, "VARCHAR")
        return _read_csv(clean, types, ",", 1, []), types

    return scan


def _read_csv(path: Path, types: dict[int, str], delimiter: str, skip: int, missing: list[str]) -> str:
    """Give the SQL that reads a CSV file with these columns' types, leaving DuckDB nothing to guess."""
    columns = ", ".join(f"c{place}: '{kind}'" for place, kind in types.items())
    return (
        f"read_csv({exact_path(path)}, columns = {{{columns}}}, auto_detect = false, header = false, skip = {skip},"
        f" delim = {literal(delimiter)}, quote = '\"', escape = '\"', compression = 'none', hive_partitioning = false,"
        f" nullstr = [{', '.join(map(literal, ['', *missing]))}], max_line_size = {text.LONGEST_LINE})"
    )


def _streamed(file: Unpacked, section: ReadOptions, wanted: set[str]) -> RecordFile | None:
    """Open a text file for DuckDB to read directly, or give None if it shows signs of needing more care.

    It must be UTF-8, and not split by blanks or semicolons. It must show no decimal commas, notes at its foot,
    quotations that span lines, merged cells, or numbers that may be thousands. Its first rows decide which columns are
    numeric.
    """
    encoding = text.detect_encoding(file, section.encoding, whole=False)
    if not encoding.startswith("utf-8"):
        return None
    delimiter = text.detect_delimiter(file, encoding)
    if delimiter in " ;" or section.decimal == ",":
        return None
    head = list(islice(text.rows(file, encoding, delimiter), _HEADER_WITHIN))
    header = _find_header(file.name, [row for _, row in head], wanted)
    columns = [cell.strip() for cell in head[header][1]]
    sample = [row for _, row in head[header + 1 :] if len(row) == len(columns)]
    # Notes are looked for in the last 64 KB, less its first line, which is probably only part of one.
    with file.path.open("rb") as stream:
        stream.seek(max(0, file.path.stat().st_size - 2**16))
        tail = stream.read().decode(errors="replace").splitlines()[1:]
    if any(_is_note(row) for row in csv.reader(tail, delimiter=delimiter)) or text.quotes_span_lines(file):
        return None
    if section.merged and sample and sample[0][0] and grid.merged_columns(sample):
        return None
    # A column with values such as 1.234 and 567, and none that shows its decimal mark, may be in thousands.
    if any(marks_shown(values).keys() == {"?", "hundreds"} for values in zip(*sample)) and delimiter == "\t":
        return None
    numeric = {
        place
        for place in range(len(columns))
        if name_key(columns[place]) in wanted
        and all(row[place] in MISSING or parse_number(row[place], ".") is not None for row in sample)
    }

    def scan(connection: Connection, used: list[int], numbers: set[int]) -> tuple[str, dict[int, str]]:
        """Give a FROM clause on the file itself. NA and "." are missing, unless the study's expressions name them."""
        types = {place: "DOUBLE" if place in numbers else "VARCHAR" for place in range(len(columns))}
        missing = [word for word in _STREAMED_MISSING if name_key(word) not in wanted]
        return _read_csv(file.path, types, delimiter, head[header][0], missing), types

    return RecordFile(file.name, columns, scan, numeric, delimiter, streamed=True)


def _fixed(file: Unpacked, encoding: str, layout: dict[str, list[int]], inputs: Inputs) -> RecordFile:
    """Open a file of fixed-width fields. `layout` gives each column's first and last position, counting from 1."""
    if any(first < 1 for first, _ in layout.values()):
        raise InputError(f"{file.name}: positions under `fixed` count from 1, so none can be 0. Add 1 to each.")
    spans = [slice(first - 1, last) for first, last in layout.values()]

    def body(used: list[int]) -> Iterator[list[str]]:
        """Yield each line's fields at the places in use."""
        wanted = [spans[place] for place in used]
        for line in text.lines(file, encoding):
            if encoding == "cp932":  # Japanese layouts count bytes
                yield [line.encode(encoding)[span].decode(encoding, "replace").strip() for span in wanted]
            else:
                yield [line[span].strip() for span in wanted]

    return RecordFile(file.name, list(layout), _scan_rows(body, inputs))


def _sheet(file: Unpacked, section: ReadOptions, inputs: Inputs, wanted: set[str]) -> RecordFile:
    """Open the sheet of a workbook whose header has the most `wanted` names. Refuse a tie between sheets."""
    book = Workbook(file)
    heads = {name: book.rows(name, _HEADER_WITHIN) for name in map(book.find, section.sheet or book.sheets)}
    hits = {name: max((_wanted_in(row, wanted) for row in rows), default=-1) for name, rows in heads.items()}
    best = [name for name in hits if hits[name] == max(hits.values())]
    if len(best) > 1 and wanted:
        raise InputError(
            f'{file.name}: the sheets {listing(best)} could each be meant. Name one, as sheet = "{best[0]}".'
        )
    rows = book.rows(best[0])
    return from_rows(file.name, lambda: enumerate(rows, 1), wanted, inputs, section.merged)
