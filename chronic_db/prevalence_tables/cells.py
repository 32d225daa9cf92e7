"""Give each cell one thing to say. Reports print "12.3 (11.1-13.5)" or "29 (7.2)", and a band in two cells."""

import re
from dataclasses import replace

from chronic_db.demography.sheets import Sheet
from chronic_db.errors import InputError
from chronic_db.formats import grid
from chronic_db.prevalence_tables import kinds
from chronic_db.records.labels import parse_age
from chronic_db.records.vocabulary import means, says, spaced

Beside = dict[tuple[int, int], dict[str, str]]  # by row and column: the other figures that a cell had, by kind

_NUMBER = r"\d+(?:[.,]\d+)?"
_RANGE = rf"({_NUMBER}) ?%? ?(?:[-–—;]|to|, ) ?({_NUMBER}) ?%?"
_WITH_LIMITS = re.compile(rf"({_NUMBER}) ?%? ?[(\[]{_RANGE}[)\]]")
_LIMITS_ALONE = re.compile(rf"[(\[]?{_RANGE}[)\]]?")
_ALONE = re.compile(rf"({_NUMBER}) ?%|[(\[](\d+\.\d+|\d+,\d)[)\]]")  # brackets mark a figure from few people
_PAIR = re.compile(r"([\d.,]*\d) ?%? ?(?:± ?|\((?=.*\)$))([\d.,]*\d) ?%?\)?")
_HEADING_OF_PAIRS = re.compile(r"(.*?) ?(?:± ?([^()]+)|\(([^()]+)\))")
_COUNT_AT_END = re.compile(r"(?i)\b(n|no\.?|number|cases)$")
_HEADER_WITHIN = 60  # rows


def with_cells_apart(sheet: Sheet) -> tuple[Sheet, Beside]:
    """Leave each cell of a sheet with only its prevalence, and give its other figures apart.

    A range that stands alone is read as limits only under a heading that says so.

    So "12.3 (11.1-13.5)" becomes "12.3", and its limits are in the second result, by row and column and then by kind.
    """
    rows = [list(row) for row in sheet.rows]
    _join_ages(rows)
    beside = _part_pairs(sheet.name, rows)
    of_limits: set[int] = set()
    # `signed` says whether any cell has lost a % sign.
    signed = any("%" in sheet.rows[number][place] for number, place in beside)
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            if not cell or cell.replace(".", "", 1).isdigit():
                continue
            if found := _WITH_LIMITS.fullmatch(cell):
                row[place], beside[number, place] = found[1], {kinds.LOW: found[2], kinds.HIGH: found[3]}
            elif place in of_limits and (found := _LIMITS_ALONE.fullmatch(cell)):
                row[place], beside[number, place] = found[1], {kinds.LOW: found[1], kinds.HIGH: found[2]}
            elif found := _ALONE.fullmatch(cell):
                row[place] = found[1] or found[2]
            elif place and not parse_age(cell) and says(spaced(cell), "interval"):
                of_limits.add(place)
            signed |= bool(found) and "%" in cell
    # The sign that the cells had is kept as the sheet's unit.
    return replace(sheet, rows=rows, unit="per cent" if signed else ""), beside


def _join_ages(rows: grid.Grid) -> None:
    """Join columns such as `age_start` and `age_end` into one of bands, in place. A band with no last age is open."""
    for number, header in enumerate(rows[:_HEADER_WITHIN]):
        ages = [place for place, cell in enumerate(header) if not cell.isdigit() and says(spaced(cell), "age")]
        if len(ages) == 2 and says(spaced(header[ages[1]]), "last_age") and not any(map(parse_age, header)):
            first, last = ages
            for row in rows[number + 1 :]:
                if row[first].isdigit():
                    row[first] += f"-{int(float(row[last]))}" if re.fullmatch(r"\d+(\.\d+)?", row[last]) else "+"
                row[last] = ""
            header[last] = ""
            return


def _part_pairs(name: str, rows: grid.Grid) -> Beside:
    """Leave only the prevalence in cells of two figures, such as "7.2 (0.7)", and give the other figures.

    Their heading, or else a title, must say what each is.
    """
    pairs: dict[int, dict[int, re.Match[str]]] = {}
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            if ("(" in cell or "±" in cell) and (found := _PAIR.fullmatch(cell)) and not grid.is_figure(cell):
                pairs.setdefault(place, {})[number] = found
    beside = {}
    for place, own in pairs.items():
        if len(own) > 1 and place:  # one alone is a label with a footnote, as those of the first column are
            above = rows[: min(own)]
            if not (kind := _take_from_heading(above, place) or _kind_in_titles(above)):
                raise InputError(
                    f"{name}, row {min(own) + 1}: {rows[min(own)][place]!r} is two figures, and no heading says what"
                    ' they are. Head the column "% (SE)", "% ± margin of error" or "n (%)", or give each its own.'
                )
            for number, found in own.items():
                # In "29 (7.2)" under "n (%)", the count comes first and the prevalence second.
                share, other = (found[2], found[1]) if kind == kinds.CASES_IN_SAMPLE else found.groups()
                rows[number][place], beside[number, place] = share, {kind: other}
    return beside


def _take_from_heading(above: grid.Grid, place: int) -> str | None:
    """Find the kind of a pair's other figure in a heading such as "% (SE)".

    A pair is a cell of two figures, in the column `place` under the rows `above`. The heading is rewritten in place to
    speak of the prevalence alone, so that "% (SE)" and "n (%)" both become "%". One such as "% ± 95% CI" gives a margin
    of error, and is left as it is.
    """
    for row in reversed(above):
        if found := _HEADING_OF_PAIRS.fullmatch(row[place]):
            first, second = found[1], found[2] or found[3]
            if means(second, "per_cent") and not says(second, "interval") and _COUNT_AT_END.search(first):
                row[place] = _COUNT_AT_END.sub("%", first)
                return kinds.CASES_IN_SAMPLE
            if found[2] and says(second, "interval"):
                return kinds.MARGIN
            if (kind := kinds.role(second)) in (kinds.SE, kinds.MARGIN, kinds.RELATIVE_ERROR, kinds.RESPONDENTS):
                row[place] = first
                return kind
    return None


def _kind_in_titles(above: grid.Grid) -> str | None:
    """Find whether a title says that the figures come with their standard errors, or with margins of error."""
    said = (kinds.role(cell) for row in above for cell in row if says(cell, "together_with"))
    return next((kind for kind in said if kind in (kinds.SE, kinds.MARGIN)), None)
