"""Tidy a grid of text, knowing nothing of what it is about."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from chronic_db.formats.numbers import is_missing, parse_number

Grid = list[list[str]]

_RULE = re.compile(r"[-=_+|─━═—–‒―· ]{3,}")
_FLAG = re.compile(r"(?<=[\d:])(\s+(?![km]$)[a-z]{1,3}|\s*[*†]+|\s*\([a-z]\)|\s*\[[a-z]\]|[pr]| ?[A-F])$")
_MOSTLY_PACKED = 0.9  # of rows, which must have as many keys in their first cell as the heading has
_MOSTLY_MERGED = 1 / 3  # of rows: fewer blanks than this are labels that are unknown, not labels that repeat


def squared(rows: Grid) -> Grid:
    """Pad all rows to one width, strip the blanks around cells, and empty the rows that are only ruled lines."""
    width = max(map(len, rows), default=0)
    cells = [[*map(str.strip, row)] + [""] * (width - len(row)) for row in rows]
    return [[""] * width if _is_rule(row) else row for row in cells]


def _is_rule(row: list[str]) -> bool:
    """Say whether a row is only a ruled line, such as "-----"."""
    return bool(_RULE.fullmatch(next(filter(None, row), "")) and _RULE.fullmatch("".join(row)))


def unpacked(rows: Grid) -> Grid:
    """Split a first column that holds several keys, as Eurostat's "sex,age,geo\\TIME_PERIOD" does, into one for each.

    The heading is split into sex, age and geo, and a cell such as "F,Y40,SE" likewise. What follows the backslash names
    the other columns, and is dropped. Nearly all rows must have as many commas as the heading, or the grid is given
    back as it is.
    """
    if not rows or not rows[0]:
        return rows
    heading = rows[0][0]
    commas = heading.count(",")
    if not commas or ", " in heading:  # A comma with a blank after it belongs to prose.
        return rows
    alike = sum(row[0].count(",") == commas for row in rows if row)
    if alike < _MOSTLY_PACKED * len(rows):
        return rows
    return [[*row[0].partition("\\")[0].split(","), *row[1:]] if row else row for row in rows]


def unflagged(cell: str) -> str:
    """Take the flag off the end of a figure, such as the p of provisional. A colon means no figure, and gives ""."""
    bare = cell if cell[-1:].isdigit() else _FLAG.sub("", cell)
    return "" if bare == ":" else bare


@lru_cache(maxsize=2**12)
def is_figure(cell: str) -> bool:
    """Say whether a cell is a number, under either decimal mark, once any flag is taken off."""
    bare = unflagged(cell)
    if bare.replace(".", "", 1).isdecimal():
        return True
    return any(map(str.isdigit, bare)) and any(parse_number(bare, mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    """Say whether a cell is text, being neither a figure nor a sign for a missing one."""
    return not is_figure(cell) and not is_missing(unflagged(cell))


def _leading_blanks(row: Sequence[str]) -> int:
    """Count the blank cells before a row's first filled one. A wholly blank row gives 0."""
    return next((place for place, cell in enumerate(row) if cell.strip()), 0)


def merged_columns(rows: Sequence[Sequence[str]]) -> int:
    """Count the columns, from the left, that write a label once for several rows. `rows` lie under the header.

    A column counts if at least a third of the rows that hold anything are blank both in it and in all to its left.
    Fewer blanks than that are taken for labels that are unknown.
    """
    filled = [row for row in rows if any(cell.strip() for cell in row)]
    count = 0
    while sum(_leading_blanks(row) > count for row in filled) >= max(_MOSTLY_MERGED * len(filled), 1):
        count += 1
    return count


def filled_down(rows: Iterable[list[str]], columns: int) -> Iterator[list[str]]:
    """Yield the rows with their leading blanks, in the first `columns` columns, filled from the labels above.

    A row with nothing beyond those columns is yielded as it is, though its labels still pass to the rows below.
    """
    above = [""] * columns
    for row in rows:
        if any(cell.strip() for cell in row):
            blanks = min(_leading_blanks(row), columns)
            above = above[:blanks] + row[blanks:columns]
            if any(cell.strip() for cell in row[columns:]):
                row = above + row[columns:]
        yield row
