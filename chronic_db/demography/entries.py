"""The fourth stage of reading a table by age: what each figure is, from the labels around it.

The nearest label wins: a figure's row, then its column, then a line of its own above it, then titles and names.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from chronic_db.demography import headings
from chronic_db.demography.age_groups import STRANGE, age_or_kind
from chronic_db.demography.layout import blocks
from chronic_db.demography.meanings import Context, Figures, RecognisedTable, Told, understood
from chronic_db.demography.periods import YEAR_START, Period, moment, month, period, without_year, year_in
from chronic_db.demography.sheets import Sheet
from chronic_db.formats import grid
from chronic_db.formats.spelling import plain
from chronic_db.records.labels import Band, parse_age, parse_sex, sexes_among
from chronic_db.records.vocabulary import says

_THOUSANDS = "3"  # as a power of ten, in a column of units

_RowLabels = dict[str, list[str]]  # a row's cells that are not figures, by their columns' role


class Entry(NamedTuple):
    """One figure of the table, still as text."""

    subgroup: str | None
    sex: str | None  # as written, if it is not known
    period: Period | None
    measure: str | None
    age: Band | str  # see age_or_kind
    text: str
    unit: float | None
    moment: str | None
    row: int  # from 0
    column: int
    age_label: str
    table: RecognisedTable
    titles: tuple[str, ...]  # and lines of their own above it, the nearest first


def entries(sheet: Sheet, told: Told) -> Iterator[Entry]:
    """Yield an Entry for each figure of each table by age in a sheet.

    An Entry is one figure, still as text, with its sex, years, measure and age. `told` is what the study says of the
    table. What titles say carries on from each table to the next one down the sheet.
    """
    cells = {cell for row in sheet.rows[:100] for cell in row}

    def meaning(heading: str) -> str | None:
        """Give what the study says a heading is; or else what it looks like, unless another column has that name."""
        for name, written in told.columns.items():
            if heading == written or (
                written not in cells and plain(written) in (plain(heading), plain(without_year(heading)))
            ):
                return name
        guess = headings.role(heading) or headings.measure(heading)
        return None if guess in told.columns else guess

    context = replace(Context().under(told.about), sex=None, period=None)  # age_tables.py reads a sex in a file's name
    found = blocks(sheet.rows, lambda cell: meaning(cell) == "age", sheet.delimiter == " ", told.run)
    for number, block in enumerate(found):
        titles = [title for title in block.titles if not says(title, "footnote")]
        context = _titled(context, titles, "" if number else sheet.label)
        table = understood(sheet, block, told, meaning, context)
        context = yield from _entries(table, told, context)


def _titled(context: Context, titles: list[str], label: str) -> Context:
    """Add what a table's titles, and its sheet's name (`label`), say to the context.

    For the years, the sheet's name comes first, then a title that is only years, then any title that mentions some.
    """
    found = context.under([label, *reversed(titles)])
    years = (
        period(text, whole=False) for text in (label, *(title for title in reversed(titles) if period(title)), *titles)
    )
    # Titles that name several measures do not tell which one a figure is, unless one of them is the population.
    measures = {headings.measure(title) for title in titles} - {None}
    return replace(
        found,
        period=next(filter(None, years), context.period),
        measure=found.measure if len(measures) < 2 or "population" in measures else None,
    )


def _unit(measure: str, own: Sequence[str], titles: Sequence[str]) -> float | None:
    """Find a measure's multiplier in the figure's `own` labels, or else in a title that names no other measure."""
    # A population may take its unit from a title about another measure, unless that says "per", as of a rate.
    general = [
        title
        for title in titles
        if headings.measure(title) in (None, measure) or (measure == "population" and not says(title, "per"))
    ]
    return next(filter(None, (headings.unit(text, measure) for text in (*own, *general))), None)


def _entries(table: RecognisedTable, told: Told, context: Context) -> Generator[Entry, None, Context]:
    """Yield a table's entries row by row, and return the context as the last row leaves it.

    The context is what the titles and lines above a row say of its sex, years and measure. A line such as "Males" or
    "2019" changes it for the rows below.
    """
    roles = table.roles
    known: dict[tuple[str, ...], list[_Described]] = {}
    sexes = sexes_among({row[place] for _, row in table.block.rows for place in roles["sex"]}, told.sexes)
    labelled = [place for role, places in roles.items() if role != "age" for place in places]
    for number, row in table.block.rows:
        label = row[roles["age"][0]] if roles["age"] else ""
        if not parse_age(label):
            figures = [cell for column in table.columns if (cell := row[column.place])]
            if not figures and row.count("") == len(row) - 1:  # a line of its own heads the rows below
                if not says(text := max(row), "footnote"):
                    context, known = context.under([text]), {}
                continue
            if all(map(grid.is_word, figures)):
                continue
            if (not roles["sex"] and parse_sex(label) in ("male", "female")) or ("year" not in roles and period(label)):
                context, known = context.under([label]), {}  # it heads them too, and holds their total
                row = ["Total" if place in roles["age"] else cell for place, cell in enumerate(row)]
        # Rows that differ only in age are described once, and the result is kept in `known` until the context changes.
        key = tuple([row[place] for place in labelled])
        if key not in known:
            known[key] = [_described(table, told, context, column, row, sexes) for column in table.columns]
        for column, (whose, unit, when, odd_year) in zip(table.columns, known[key]):
            place, figure = column.place, row[column.place]
            # `odd_year` is a cell in the column of years that is no year. It stands as the label that was not
            # understood.
            written = odd_year or (table.heading(place) if column.age_place is None else row[column.age_place])
            if written or figure:
                age = STRANGE if odd_year else column.age or age_or_kind(written)
                subgroup, sex, years, measure = whose
                yield Entry(
                    subgroup, sex, years, measure, age, figure, unit, when, number, place, written, table, context.texts
                )
    return context


class _Described(NamedTuple):
    """What the labels around a figure say of it, apart from its age."""

    whose: tuple[str | None, str | None, Period | None, str | None]  # the first four fields of Entry
    unit: float | None
    moment: str | None
    odd_year: str  # what stands in the column of years, if it is no year


def _described(
    table: RecognisedTable, told: Told, context: Context, column: Figures, row: list[str], sexes: dict[str, str]
) -> _Described:
    """Work out the subgroup, sex, years, measure, unit and date of the figure in one row and column.

    None of these depends on the age, so rows with the same other labels share the result.
    """
    own = {role: [row[place] for place in places] for role, places in table.roles.items() if places}
    subgroup = own.get("subgroup", [""])[0] or None
    sex = _sex(table, context, column, own, sexes)
    measure = _measure(told, context, column, own)

    years = [found for text in own.get("year", ()) if (found := year_in(text))]
    if years:  # Two columns may give a period's first year and its last.
        dated: Period | None = years[0][0], years[-1][1]
    else:
        dated = column.said.period or context.period
    odd_year = ""
    if "year" in own and not years:
        odd_year = own["year"][0] or "(no year)"

    # A column of units may give a power of ten, so that 3 means thousands.
    units = ["thousands" if text == _THOUSANDS else text for text in own.get("unit", ())]
    nearest_texts = [*own.get("indicator", ()), *units, *column.said.texts]
    unit = _unit(measure, nearest_texts, context.texts) if measure else None
    when = _moment(table, context, column, own.get("year", []), nearest_texts)
    return _Described((subgroup, sex, dated, measure), unit, when, odd_year)


def _sex(
    table: RecognisedTable, context: Context, column: Figures, own: _RowLabels, sexes: dict[str, str]
) -> str | None:
    """Give a figure's sex: its row's, or else its column's, or else that of the titles. `sexes` decodes a row's."""
    if "sex" in own:
        written = own["sex"][0]
        return sexes.get(written, written)
    no_column_has_one_sex = all(other.said.sex in (None, "both") for other in table.columns)
    if context.sex and no_column_has_one_sex:
        return context.sex  # "Total" over a column is then a total of something else, such as regions
    return column.said.sex or context.sex


def _measure(told: Told, context: Context, column: Figures, own: _RowLabels) -> str | None:
    """Give what a figure measures: as its column says, or else its row, or else the study or the titles.

    Titles that speak of deaths overrule the study. A count of people or deaths in per cent is no known measure.

    `own` has the row's labels by role, and an indicator is a label that names the row's measure.
    """
    if column.said.measure:
        measure: str | None = column.said.measure
    elif "indicator" in own:
        measure = headings.measure(own["indicator"][0])
    elif context.measure == "deaths":
        measure = "deaths"
    else:
        measure = told.measure or context.measure
    in_per_cent = any(says(text, "per_cent") for text in own.get("unit", ()))
    if measure in ("population", "deaths") and in_per_cent:
        return None
    return measure


def _moment(
    table: RecognisedTable, context: Context, column: Figures, of_year: list[str], nearest_texts: list[str]
) -> str | None:
    """Give the time of year that a figure is for, such as its middle, from the nearest label that says so.

    `of_year` are its row's cells in the columns of years, and `nearest_texts` its other labels and its headings.
    """
    label_columns = [place for role, places in table.roles.items() if role != "age" for place in places]
    their_headings = [cell for place in label_columns for cell in table.block.labels[place]]
    for text in (*of_year, *nearest_texts, *their_headings, *context.texts):
        if found := moment(text):
            return found
    return _day_counted([*of_year, *column.said.texts])


def _day_counted(dates: Sequence[str]) -> str | None:
    """Name the month of the first date among some labels, with January as YEAR_START, or give None.

    That tells apart several counts of one year, where none says that it is for the year's middle or end.
    """
    number = next(filter(None, map(month, dates)), None)
    if number is None:
        return None
    return YEAR_START if number == 1 else f"month {number}"
