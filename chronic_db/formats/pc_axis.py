"""Read PC-Axis (.px) files, as Statistics Sweden's "PX-file format" describes them.

A file is a list of statements, KEYWORD[language]("subject")=value; and the last is DATA, with the figures. Only the
statements in the file's main language are read, since the others repeat them.
"""

import re
from itertools import product

from chronic_db.errors import InputError
from chronic_db.formats import text
from chronic_db.formats.cube import Cube, Dimension, cells_in, check_size
from chronic_db.formats.unpack import Unpacked

_STATEMENT = re.compile(
    r'\s*(?P<keyword>[A-Za-z][\w-]*)(?P<language>\[[^\]]*\])?(?:\((?P<subject>(?:"[^"]*"|[^")])*)\))?\s*='
)
_VALUE = re.compile(r'((?:"[^"]*"|[^";])*);')
_ITEM = re.compile(r'(?:"[^"]*"\s*)+|[^\s,"]+')  # quoted texts with no comma between them are one, cut across lines
_FIGURE = re.compile(r'"[^"]*"|[^\s,;"]+')

Statements = dict[tuple[str, ...], list[str]]  # by keyword and subjects


def read_cube(file: Unpacked, encoding: str) -> Cube:
    """Read a PC-Axis file as a cube. Its dimensions are those of the rows (STUB) and then the columns (HEADING)."""
    statements, data = _statements(file, "".join(text.lines(file, encoding)))
    dimensions = [
        _dimension(file, statements, name)
        for name in (*statements.get(("STUB",), []), *statements.get(("HEADING",), []))
    ]
    figures = _FIGURE.findall(data)
    has_keys = any(key[0] == "KEYS" for key in statements)
    if ";" not in data and (has_keys or not data[-1:].isspace()):  # the number of figures would not show it
        raise InputError(f"{file.name}: this PC-Axis file breaks off within its DATA. Download it again.")
    values = _keyed(file, statements, dimensions, figures) if has_keys else list(map(_figure, figures))
    check_size(values, dimensions, file.name)
    # The nearest title comes last, and CONTENTS says most exactly what the figures are.
    titles = [statements[key][0] for key in (("TITLE",), ("REFPERIOD",), ("CONTENTS",)) if statements.get(key)]
    return Cube(titles, dimensions, values, "".join(statements.get(("UNITS",), [])))


def _statements(file: Unpacked, content: str) -> tuple[Statements, str]:
    """Split a file into its statements before DATA, which are parsed, and the text of the figures after it.

    VALUES("sex")="men","women"; becomes {("VALUES", "sex"): ["men", "women"]}. A statement marked with a language, as
    in VALUES[en], repeats another and is passed over.
    """
    statements: Statements = {}
    place = 0
    while start := _STATEMENT.match(content, place):
        if start["keyword"].upper() == "DATA":
            return statements, content[start.end() :]
        if not (value := _VALUE.match(content, start.end())):
            break
        if not start["language"]:
            statements[start["keyword"].upper(), *_items(start["subject"] or "")] = _items(value[1])
        place = value.end()
    line = content.count("\n", 0, len(content) - len(content[place:].lstrip())) + 1
    raise InputError(f"{file.name}, line {line}: this PC-Axis file breaks off before its DATA. Download it again.")


def _items(value: str) -> list[str]:
    """Split a statement's value into its items, without their quotation marks.

    Quoted texts with no comma between them are one item cut across lines, so `"Men","Wo" "men"` gives Men and Women.
    """
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() if '"' in item else item for item in _ITEM.findall(value)]


def _dimension(file: Unpacked, statements: Statements, name: str) -> Dimension:
    """Make the dimension called `name`. If it says what is measured (CONTVARIABLE), each label gets its unit."""
    if not (labels := statements.get(("VALUES", name)) or statements.get(("CODES", name))):
        raise InputError(f'{file.name}: this PC-Axis file gives no VALUES for "{name}". Download it again.')
    if statements.get(("CONTVARIABLE",)) == [name]:
        return Dimension(name, labels, ["".join(statements.get(("UNITS", label), [])) for label in labels])
    return Dimension(name, labels)


def _figure(written: str) -> str:
    """Give a figure as plain text. A dash means zero, and dots mean unknown, which becomes blank."""
    bare = written.strip('"')
    if bare == "-":
        return "0"
    return bare if bare.strip(".") else ""


def _keyed(file: Unpacked, statements: Statements, dimensions: list[Dimension], figures: list[str]) -> list[str]:
    """Give every figure in the cube's order, from a file that has KEYS.

    In such a file each row starts with its own labels or codes, and rows of nothing but zeros are left out.
    """
    # `stub` has the dimensions that label the rows. Each row holds one key for each, and then `across` figures.
    stub = [dimension for dimension in dimensions if ("KEYS", dimension.name) in statements]
    across = cells_in(dimensions[len(stub) :], file.name)
    width = len(stub) + across
    cells_in(dimensions, file.name)  # This refuses a cube that is too large, before it is filled with zeros.
    rows = {}
    for start in range(0, len(figures), width):
        row = figures[start : start + width]
        rows[tuple(key.strip('"').strip() for key in row[: len(stub)])] = list(map(_figure, row[len(stub) :]))
    # A dimension's KEYS statement says VALUES or CODES, and so names the statement that lists its keys.
    keys = [statements.get((statements["KEYS", dimension.name][0].upper(), dimension.name), []) for dimension in stub]
    values = [value for key in product(*keys) for value in rows.pop(key, ["0"] * across)]
    if rows:
        raise InputError(f"{file.name}: the row {', '.join(min(rows))} is not among its labels. Download it again.")
    return values
