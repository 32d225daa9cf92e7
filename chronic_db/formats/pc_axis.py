"""PC-Axis (.px) files, as Statistics Sweden's "PX-file format" describes them.

A file is a list of statements, KEYWORD[language]("subject")=value; and the last is DATA, with the figures. Only those
in the file's main language are read, since the others repeat them.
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
    """The statements before DATA, and the text after it."""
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
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() if '"' in item else item for item in _ITEM.findall(value)]


def _dimension(file: Unpacked, statements: Statements, name: str) -> Dimension:
    if not (labels := statements.get(("VALUES", name)) or statements.get(("CODES", name))):
        raise InputError(f'{file.name}: this PC-Axis file gives no VALUES for "{name}". Download it again.')
    if statements.get(("CONTVARIABLE",)) == [name]:
        return Dimension(name, labels, ["".join(statements.get(("UNITS", label), [])) for label in labels])
    return Dimension(name, labels)


def _figure(written: str) -> str:
    """A quoted dash is nil, and quoted dots are unknown."""
    bare = written.strip('"')
    if bare == "-":
        return "0"
    return bare if bare.strip(".") else ""


def _keyed(file: Unpacked, statements: Statements, dimensions: list[Dimension], figures: list[str]) -> list[str]:
    """With KEYS, each row starts with its own labels or codes, and rows of nothing but zeros are left out."""
    stub = [one for one in dimensions if ("KEYS", one.name) in statements]
    across = cells_in(dimensions[len(stub) :], file.name)
    width = len(stub) + across
    cells_in(dimensions, file.name)
    rows = {}
    for start in range(0, len(figures), width):
        row = figures[start : start + width]
        rows[tuple(key.strip('"').strip() for key in row[: len(stub)])] = list(map(_figure, row[len(stub) :]))
    keys = [statements.get((statements["KEYS", one.name][0].upper(), one.name), []) for one in stub]
    values = [value for key in product(*keys) for value in rows.pop(key, ["0"] * across)]
    if rows:
        raise InputError(f"{file.name}: the row {', '.join(min(rows))} is not among its labels. Download it again.")
    return values
