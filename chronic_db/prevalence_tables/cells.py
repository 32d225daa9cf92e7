"""Reports often print a figure and its limits in one cell, "12.3 (11.1-13.5)", or both limits in one, "11.1-13.5"."""

import re
from dataclasses import replace

from chronic_db.demography.sheets import Sheet
from chronic_db.records.labels import parse_age
from chronic_db.records.vocabulary import says, spaced

Limits = dict[tuple[int, int], tuple[str, str]]  # by row and column

_NUMBER = r"\d+(?:[.,]\d+)?"
_RANGE = rf"({_NUMBER}) ?%? ?(?:[-–—;]|to|, ) ?({_NUMBER}) ?%?"
_WITH_LIMITS = re.compile(rf"({_NUMBER}) ?%? ?[(\[]{_RANGE}[)\]]")
_LIMITS_ALONE = re.compile(rf"[(\[]?{_RANGE}[)\]]?")
_PER_CENT = re.compile(rf"({_NUMBER}) ?%")


def with_limits_apart(sheet: Sheet) -> tuple[Sheet, Limits]:
    """Each such cell is left with its first number. A range is limits only under a heading that says so."""
    rows, limits = [list(row) for row in sheet.rows], {}
    of_limits: set[int] = set()
    signed = False
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            if not cell or cell.replace(".", "", 1).isdigit():
                continue
            if found := _WITH_LIMITS.fullmatch(cell):
                row[place], limits[number, place] = found[1], (found[2], found[3])
            elif place in of_limits and (found := _LIMITS_ALONE.fullmatch(cell)):
                row[place], limits[number, place] = found[1], (found[1], found[2])
            elif found := _PER_CENT.fullmatch(cell):
                row[place] = found[1]
            elif place and not parse_age(cell) and says(spaced(cell), "interval"):
                of_limits.add(place)
            signed |= bool(found) and "%" in cell
    # The sign that the cells had is kept as the sheet's unit.
    return replace(sheet, rows=rows, unit="per cent" if signed else ""), limits
