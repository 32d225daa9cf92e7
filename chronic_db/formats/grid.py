"""Tidy a grid of text, knowing nothing of what it is about."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from chronic_db.formats.numbers import is_missing, parse_number

Grid = list[list[str]]

_RULE = re.compile(r"[-=_+|─━═—–‒―· ]{3,}")
_FLAG = re.compile(r"(?<=[\d:])(\s+(?![km]$)[a-z]{1,3}|\s*[*†]+|\s*\([a-z]\)|\s*\[[a-z]\]|[pr]| ?[A-F])$")
_MOSTLY_MERGED = 1 / 3  # of rows: fewer blanks than this are labels that are unknown, not labels that repeat


def squared(rows: Grid) -> Grid:
    """All rows as wide, with no blanks around cells and no ruled lines."""
    width = max(map(len, rows), default=0)
    cells = [[*map(str.strip, row)] + [""] * (width - len(row)) for row in rows]
    return [[""] * width if _is_rule(row) else row for row in cells]


def _is_rule(row: list[str]) -> bool:
    return bool(_RULE.fullmatch(next(filter(None, row), "")) and _RULE.fullmatch("".join(row)))


def unpacked(rows: Grid) -> Grid:
    """Eurostat packs its keys into the first column: "sex,age,geo\\TIME_PERIOD"."""
    keys = rows[0][0].count(",") + 1 if rows and rows[0] else 0
    if keys < 2 or Counter(row[0].count(",") + 1 for row in rows if row)[keys] < 0.9 * len(rows) or ", " in rows[0][0]:
        return rows
    return [[*row[0].partition("\\")[0].split(","), *row[1:]] if row else row for row in rows]


def unflagged(cell: str) -> str:
    """A figure without the flag after it, such as the p of provisional. A colon stands for no figure."""
    bare = cell if cell[-1:].isdigit() else _FLAG.sub("", cell)
    return "" if bare == ":" else bare


@lru_cache(maxsize=2**12)
def is_figure(cell: str) -> bool:
    bare = unflagged(cell)
    if bare.replace(".", "", 1).isdecimal():
        return True
    return any(map(str.isdigit, bare)) and any(parse_number(bare, mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    return not is_figure(cell) and not is_missing(unflagged(cell))


def _leading_blanks(row: Sequence[str]) -> int:
    return next((place for place, cell in enumerate(row) if cell.strip()), 0)


def merged_columns(rows: Sequence[Sequence[str]]) -> int:
    """How many columns, from the left, write a label once for several rows. `rows` are those under the header."""
    filled = [row for row in rows if any(cell.strip() for cell in row)]
    count = 0
    while sum(_leading_blanks(row) > count for row in filled) >= max(_MOSTLY_MERGED * len(filled), 1):
        count += 1
    return count


def filled_down(rows: Iterable[list[str]], columns: int) -> Iterator[list[str]]:
    """Blanks at the start of a row take the labels above them."""
    above = [""] * columns
    for row in rows:
        if any(cell.strip() for cell in row):
            blanks = min(_leading_blanks(row), columns)
            above = above[:blanks] + row[blanks:columns]
            if any(cell.strip() for cell in row[columns:]):
                row = above + row[columns:]
        yield row
