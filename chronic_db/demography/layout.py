"""The second stage of reading a table by age: where a grid's titles, headings and figures are.

Only ages are recognised here, since a table is found by them. They run down a column, or across a row.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter

from chronic_db.constants import SEXES
from chronic_db.demography import headings
from chronic_db.demography.age_groups import STRANGE, age_or_kind
from chronic_db.demography.periods import period
from chronic_db.formats import grid
from chronic_db.formats.grid import Grid
from chronic_db.records.labels import Band, parse_age, parse_sex, sex_named_in

_HEADER_WITHIN = 60  # rows
_DEEPEST_HEADER = 8
_SAMPLE = 400  # rows, in which ages must show themselves
RUN = 6  # ages that follow on from each other, to be known without a heading
_FRACTION = re.compile(r"\d+[.,](?![05]0*$)\d+")  # which is neither a whole age nor the middle of one

IsAge = Callable[[str], bool]  # of a heading
_NumberedRows = list[tuple[int, list[str]]]  # each with its number in the grid


@dataclass(frozen=True)
class Block:
    """One header, and the rows under it."""

    titles: list[str]  # above it, the nearest last
    labels: list[list[str]]  # for each column, its own headings from the lowest up
    spanning: list[list[str]]  # for each column, those that it shares with its neighbours
    ages: list[int]  # the columns of ages; none if ages run across
    rows: list[tuple[int, list[str]]]  # each with its number in the grid; no blank ones


def blocks(rows: Grid, is_age: IsAge, by_blanks: bool = False, run: int = RUN) -> Iterator[Block]:
    """Yield each table by age in a grid, from the top down.

    `is_age` says whether a heading is that of the ages. `by_blanks` says that lines were split at blanks, so that a
    title is many cells. `run` is how many ages in a row are enough to know them without a heading.
    """
    filled = [(number, row) for number, row in enumerate(rows) if any(row)]
    while found := _find([row for _, row in filled[: _HEADER_WITHIN + _SAMPLE]], is_age, run):
        # These are the row that heads the ages, the first row of figures, and the columns of ages.
        header, first, ages = found
        end = _end(filled, header, first, ages)
        above = [row for _, row in filled[:first] if not _numbers_the_columns(row)]
        heads = _heads(above, header, by_blanks)
        titles = _titles(above, heads, header)
        body = _with_merged_cells_filled(filled[first:end], above[header + 1 :])

        heads = [_without_own_name(row) for row in heads]
        width = len(filled[first][1])
        labels = [[row[place] for row in reversed(heads) if row[place]] for place in range(width)]
        yield Block(titles, labels, _spanning(heads, ages, width), ages, body)
        filled = filled[end:]


def _titles(above: Grid, heads: Grid, header: int) -> list[str]:
    """Give the text of each row `above` the figures that speaks of the whole table.

    Those are the rows that are not `heads` of columns. A head of one cell counts too, if it is higher than the row
    `header` or states a unit.
    """
    titles = []
    for number, row in enumerate(above):
        text = " ".join(filter(None, row))
        is_also_a_title = _is_one_cell(row) and (number < header or _states_a_unit(text))
        if row not in heads or is_also_a_title:
            titles.append(text)
    return titles


def _with_merged_cells_filled(body: _NumberedRows, under_header: Grid) -> _NumberedRows:
    """Copy each label that was merged over several rows of the `body` down into all of them.

    The first such label may stand on a line of its own, among the rows `under_header` and above the first figures.
    """
    numbers, rows = zip(*body)
    merged = grid.merged_columns([row for row in rows[:_SAMPLE] if not _is_one_cell(row)])
    if not merged:
        return body
    lone_labels = [row for row in under_header if _is_one_cell(row)]
    filled = list(grid.filled_down([*lone_labels, *rows], merged))
    return list(zip(numbers, filled[len(lone_labels) :]))


def _states_a_unit(text: str) -> bool:
    return bool(headings.unit(text, "population") or headings.unit(text, "mx"))


def _is_one_cell(row: list[str]) -> bool:
    return row.count("") == len(row) - 1


def _numbers_the_columns(row: list[str]) -> bool:
    """Say whether a row only numbers the columns, as in (1), (2), (3), (4)."""
    cells = [cell.strip("()") for cell in row if cell]
    return len(cells) > 3 and cells == [str(number + 1) for number in range(len(cells))]


def _longest_run(ages: list[Band | None]) -> int:
    """Give the length of the longest run of ages that each begin where the one before ends, or five years on."""
    longest = run = 0
    for before, after in pairwise([None, *ages]):
        follows = before and after and after[0] > before[0] and after[0] in (before[1], before[1] + 1, before[0] + 5)
        run = run + 1 if follows else 1
        longest = max(longest, run)
    return longest


def _find(rows: Grid, is_age: IsAge, run: int) -> tuple[int, int, list[int]] | None:
    """Find the first table: the row that heads its ages, its first row of figures, and its columns of ages.

    There are no such columns if the ages run across. The result is None if there is no table.
    """
    for number, row in enumerate(rows[:_HEADER_WITHIN]):
        below = rows[number + 1 :]
        if _has_ages_across(row, run):
            for offset, later in enumerate(below):
                if sum(map(grid.is_figure, later)) >= run:
                    return number, number + 1 + offset, []
        if found := _find_under_heading(rows, number, is_age, run):
            return found
    return _find_unheaded(rows, run)


def _find_under_heading(rows: Grid, number: int, is_age: IsAge, run: int) -> tuple[int, int, list[int]] | None:
    """Find a table as `_find` does, if the row with this `number` has a heading of age with ages down its column."""
    row, below = rows[number], rows[number + 1 :]
    headed = [place for place, cell in enumerate(row) if cell and is_age(cell)]
    ages = [place for place in headed if any(parse_age(later[place]) for later in below)]
    if not ages:
        return None
    offset = _first_figures(below[:_DEEPEST_HEADER], ages)
    if offset is None:
        return None
    if any(_has_ages_across(later, run) for later in below[: offset + 1]):
        return None  # The word was a title, over a table whose ages run across.
    first = number + 1 + offset
    if not _is_one_cell(row):
        return number, first, ages
    # A word alone on its line may be a title, so the lowest row that says age is taken for the header.
    saying_age = [own for own in range(number, first) if any(is_age(rows[own][place]) for place in ages)]
    return saying_age[-1], first, ages


def _has_ages_across(row: list[str], run: int) -> bool:
    """Say whether a row heads its columns with `run` or more ages in sequence.

    Fractions that creep up by one, as per cents may, are no ages; nor are a few plain numbers.
    """
    # Where a shorter run than the usual RUN is asked for, only labels such as "20-39" count.
    cells = [cell for cell in row if cell and not _FRACTION.fullmatch(cell) and (run == RUN or grid.is_word(cell))]
    ages = list(dict.fromkeys(map(headings.age_in, cells)))
    return _longest_run(ages) >= run and not _numbers_the_columns(row)


def _first_figures(rows: Grid, ages: list[int]) -> int | None:
    """Give the number of the first row with a label in a column of `ages` and a figure beside it, or None.

    Years do not count as figures beside a label that is not understood, since "Age, 2018, 2019" is a row of headings.
    """
    for number, row in enumerate(rows):
        others = [cell for place, cell in enumerate(row) if place not in ages and cell]
        known = any(age_or_kind(row[place]) != STRANGE for place in ages)
        figures = [cell for cell in others if not grid.is_word(cell) and (known or not period(cell))]
        if figures and any(row[place] for place in ages) and not _numbers_the_columns(row):
            return number
    return None


def _find_unheaded(rows: Grid, run: int) -> tuple[int, int, list[int]] | None:
    """Find a table as `_find` does, where no heading says age.

    Its column has labels that are plainly ages, under any heading; or a run of numbers, under none.
    """
    for place in range(len(rows[0]) if rows else 0):
        labels = {row[place]: age for row in rows if (age := parse_age(row[place]))}
        starts = [number for number, row in enumerate(rows) if _is_labelled(row, place)]
        # A table needs a row above its first figures, and `run` ages that follow on from each other.
        if not starts or not starts[0] or _longest_run([*sorted(set(labels.values()))]) < run:
            continue
        heads = [number for number in range(starts[0]) if any(rows[number][1:])]
        # Labels are plainly ages if most are more than a number, as "5-9" is.
        plainly = 2 * sum(map(grid.is_word, labels)) > len(labels)
        if plainly or not any(rows[number][place] for number in heads):
            return max(heads, default=starts[0] - 1), starts[0], [place]
    return None


def _is_labelled(row: list[str], place: int) -> bool:
    """Whether a row has figures, and at `place` an age, a total, or the sex or year of the ages under it."""
    label = row[place]
    known = age_or_kind(label) != STRANGE or parse_sex(label) or (period(label) and not any(row[:place]))
    return bool(known) and any(map(grid.is_figure, row[place + 1 :]))


def _end(filled: _NumberedRows, header: int, first: int, ages: list[int]) -> int:
    """Find where a table's rows stop: after its last figures before the header comes again, or at the grid's end."""
    head = filled[header][1]
    # The header is known again by its headings of age; or, if it has none, by its last few headings.
    places = [place for place in ages if head[place]] or [place for place, cell in enumerate(head) if cell][-RUN:]
    at_places = itemgetter(*places)
    below = [at_places(row) for _, row in filled[first:]]
    if at_places(head) not in below:
        return len(filled)
    again = first + below.index(at_places(head))
    # Step back over the titles of the next table.
    while again > first + 1 and not _holds_figures(filled[again - 1][1]):
        again -= 1
    return max(again, first + 1)


def _holds_figures(row: list[str]) -> bool:
    """Say whether a row has several cells, with a figure among them that is not a year."""
    return not _is_one_cell(row) and any(grid.is_figure(cell) and not period(cell) for cell in row)


def _heads(above: Grid, header: int, by_blanks: bool) -> Grid:
    """Pick the rows that head columns, from those `above` the figures.

    A row that sets the sexes side by side does, and so do the rows of several cells under it.

    `header` is the number of the row that heads the ages. `by_blanks` says that lines were split at blanks, so that a
    title which names both sexes would only look like such a row. Other rows are judged one by one.
    """
    near = range(max(header - _DEEPEST_HEADER, 0), header)
    sexed = [number for number in near if not by_blanks and set(SEXES) <= set(map(parse_sex, above[number]))]
    top = max(sexed, default=header)
    return [
        row
        for number, row in enumerate(above)
        if (number >= top and not _is_one_cell(row)) or _heads_columns(row, number - header, by_blanks)
    ]


def _without_own_name(row: list[str]) -> list[str]:
    """Blank a cell that only names its row of headings, as "Sex" does in "Sex, Male, Female"."""
    name, *others = [cell for cell in row if cell]
    test = {"sex": parse_sex, "year": period}.get(headings.role(name) or "")
    if test and len(others) > 1 and all(map(test, others)):
        return ["" if cell == name else cell for cell in row]
    return row


def _heads_columns(row: list[str], from_header: int, by_blanks: bool) -> bool:
    """Say whether a row heads columns, and is not a title of the whole table.

    `from_header` is how many rows it lies below the heading of the ages, and is negative above it.

    `by_blanks` says that lines were split at blanks, so that a title is many cells too.
    """
    cells = [cell for cell in row if cell]
    if from_header == 0:
        return True
    if len(cells) == 1:
        # A title starts in the first column. A lone cell further right heads columns, unless it is far above.
        return not row[0] and from_header >= -_DEEPEST_HEADER // 2
    # A mark is a heading that names a sex, a year or a measure.
    marks = [cell for cell in cells if sex_named_in(cell) or period(cell) or (not by_blanks and headings.measure(cell))]
    if from_header > 0 or len(marks) == len(cells):
        return True
    all_but_one_are_marks = len(marks) > 1 and len(marks) == len(cells) - 1
    return not by_blanks and (not row[0] or all_but_one_are_marks)


def _spanning(heads: Grid, ages: list[int], width: int) -> list[list[str]]:
    """For each column, list the headings that reach over it from another column, from the lowest up.

    A heading spans the columns to its right, up to the next one. Where the lower headings repeat in groups and each
    group has one heading over it, that spans the group wherever it stands.
    """
    found: list[list[str]] = [[] for _ in range(width)]
    for number, row in enumerate(heads[:-1]):
        cells = [
            "" if place in ages and not (sex_named_in(cell) or period(cell)) else cell for place, cell in enumerate(row)
        ]
        groups = _groups(heads[number + 1], ages)
        over = [[cell for cell in cells[first:last] if cell] for first, last in groups]
        breaks = {place for upper in heads[:number] for place, cell in enumerate(upper) if cell}
        filled = _carried_right(cells, breaks)
        if len(groups) > 1 and all(len(own) == 1 for own in over):
            for (first, last), (cell,) in zip(groups, over):
                filled[first:last] = [cell] * (last - first)
        for place, cell in enumerate(filled):
            if cell and not row[place]:
                found[place].insert(0, cell)
    return found


def _carried_right(cells: list[str], breaks: set[int]) -> list[str]:
    """Copy each heading into the blank cells to its right.

    In a row of several headings, each stops at the next of `breaks`, the columns where a higher heading starts.
    """
    has_several = sum(map(bool, cells)) > 1
    filled = []
    latest = ""
    for place, cell in enumerate(cells):
        if cell or (has_several and place in breaks):
            latest = cell
        filled.append(latest)
    return filled


def _groups(row: list[str], ages: list[int]) -> list[tuple[int, int]]:
    """Give the start and stop of each group of columns. Each starts at a column of ages, or at a repeated heading.

    Under "Age, qx, ex, qx, ex" the groups are (1, 3) and (3, 5). The columns of ages serve only if there are several.
    """
    repeated = next((cell for cell in row if cell and row.count(cell) > 1), None)
    starts = ages if len(ages) > 1 else [place for place, cell in enumerate(row) if cell == repeated]
    return list(pairwise([*starts, len(row)]))
