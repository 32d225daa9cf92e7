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
    """Yield an Entry for each figure of each table by age in a sheet."""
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
    measures = {headings.measure(title) for title in titles} - {None}
    return replace(
        found,
        period=next(filter(None, years), context.period),
        measure=found.measure if len(measures) < 2 or "population" in measures else None,
    )


def _unit(measure: str, own: Sequence[str], titles: Sequence[str]) -> float | None:
    """Find a measure's multiplier in the figure's `own` labels, or else in a title that names no other measure."""
    general = [
        title
        for title in titles
        if headings.measure(title) in (None, measure) or (measure == "population" and not says(title, "per"))
    ]
    return next(filter(None, (headings.unit(text, measure) for text in (*own, *general))), None)


def _entries(table: RecognisedTable, told: Told, context: Context) -> Generator[Entry, None, Context]:
    """Yield a table's entries row by row, and return the context as the last row leaves it."""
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
        key = tuple([row[place] for place in labelled])
        if key not in known:
            known[key] = [_described(table, told, context, column, row, sexes) for column in table.columns]
        for column, (whose, unit, when, odd_year) in zip(table.columns, known[key]):
            place, figure = column.place, row[column.place]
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
    measure = column.said.measure
    if not measure and "indicator" in own:
        measure = headings.measure(own["indicator"][0])
    elif not measure:
        measure = context.measure if context.measure == "deaths" else told.measure or context.measure
    if measure in ("population", "deaths") and any(says(text, "per_cent") for text in own.get("unit", ())):
        measure = None
    units = ("thousands" if text == _THOUSANDS else text for text in own.get("unit", ()))
    texts = (*own.get("indicator", ()), *units, *column.said.texts)
    stub = [
        cell
        for role, places in table.roles.items()
        if role != "age"
        for place in places
        for cell in table.block.labels[place]
    ]
    when = next(filter(None, map(moment, (*own.get("year", ()), *texts, *stub, *context.texts))), None)
    when = when or _day_counted((*own.get("year", ()), *column.said.texts))
    years = [found for text in own.get("year", ()) if (found := year_in(text))]
    dated = (years[0][0], years[-1][1]) if years else column.said.period or context.period
    sex = sexes.get(own["sex"][0], own["sex"][0]) if "sex" in own else column.said.sex or context.sex
    if "sex" not in own and context.sex and all(other.said.sex in (None, "both") for other in table.columns):
        sex = context.sex  # "Total" over a column is then a total of something else, such as regions
    odd_year = (own["year"][0] or "(no year)") if "year" in own and not years else ""
    whose = own.get("subgroup", [""])[0] or None, sex, dated, measure
    return _Described(whose, _unit(measure, texts, context.texts) if measure else None, when, odd_year)


def _day_counted(dates: Sequence[str]) -> str | None:
    """Name the month of the first date among some labels, with January as YEAR_START, or give None.

    That tells apart several counts of one year, where none says that it is for the year's middle or end.
    """
    number = next(filter(None, map(month, dates)), None)
    if number is None:
        return None
    return YEAR_START if number == 1 else f"month {number}"
