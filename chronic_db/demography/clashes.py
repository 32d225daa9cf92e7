"""Two figures for one sex, age and year: what tells them apart, and the key that picks one."""

from collections.abc import Iterable

from chronic_db.demography.entries import Entry
from chronic_db.demography.meanings import RecognisedTable
from chronic_db.demography.periods import without_year
from chronic_db.errors import listing, quoted
from chronic_db.formats.grid import is_figure
from chronic_db.records.section import row_test
from chronic_db.records.vocabulary import means, says
from chronic_db.study.sources import TableFiles

LONGEST_TITLE = 80  # characters, in a message


def clash(
    earlier: Entry, later: Entry, rivals: Iterable[RecognisedTable], sex: str, section: TableFiles, heading: str
) -> str:
    """Write the error for two entries that give the same figure, with the way out.

    `rivals` are all the tables that repeat any figure of the same sex and period.
    """
    return (
        f"{later.table.sheet.name}, row {later.row + 1}: a second {later.measure} for {sex}s aged {later.age_label};"
        f" the first is in {earlier.table.sheet.name}, row {earlier.row + 1}."
        f" {_way_out(earlier, later, rivals, section, heading)}"
    )


def _way_out(earlier: Entry, later: Entry, rivals: Iterable[RecognisedTable], section: TableFiles, heading: str) -> str:
    """Advise how to pick one of two entries, by where they differ: in file, sheet, table, column or row."""
    first, second = earlier.table.sheet, later.table.sheet
    if first.file != second.file:
        return f"Name only one of the two files in {heading}; or, if they are for different years, give each its year."
    if earlier.table is not later.table:
        pick = table_advice(earlier.table, later.table, rivals, heading)
        if first.label != second.label:
            pick += " One of the same name for the other sex is read with it."
        return pick
    if earlier.row == later.row:
        return _pick_a_column(earlier, later, heading)
    return _pick_rows(earlier, section, heading)


def table_advice(one: RecognisedTable, other: RecognisedTable, rivals: Iterable[RecognisedTable], heading: str) -> str:
    """Advise how to pick one of two tables in a file that give the same figure. `rivals` are any more that do."""
    if one.sheet.label == other.sheet.label:
        return "They are in two tables, one under the other. Save the one that you want in a file of its own."
    return _sheet_advice([one, other, *rivals], heading)


def titles_by_sheet(tables: Iterable[RecognisedTable]) -> dict[str, list[str]]:
    """Give each sheet's titles, by its name. They are those of its first table that has any."""
    titles_of: dict[str, list[str]] = {}
    for table in tables:
        if not titles_of.get(table.sheet.label):
            titles_of[table.sheet.label] = table.block.titles
    return titles_of


def _sheet_advice(tables: list[RecognisedTable], heading: str) -> str:
    """Advise how to pick among the sheets of some rival tables.

    A sheet's name may say nothing, as "Table 1" does, so each is shown with a title that the others do not all have.
    """
    titles_of = titles_by_sheet(tables)
    shown = []
    for label in titles_of:
        own = [title for title in titles_of[label] if not all(title in titles for titles in titles_of.values())]
        shown.append(f"{quoted(label)} ({own[0][:LONGEST_TITLE]})" if own else quoted(label))
    return (
        f"The sheets that have such figures are {listing(shown, 20)}. Pick a sheet in {heading}, as in sheet ="
        f" {quoted(tables[0].sheet.label)}."
    )


def _pick_a_column(earlier: Entry, later: Entry, heading: str) -> str:
    """Advise which heading to name in `columns`, to pick one of two figures in the same row.

    Of the headings that only one of the two has, a total is offered, or else the one over most columns, without its
    year.
    """
    table = earlier.table
    one, other = (table.above(entry.column) for entry in (earlier, later))
    said = f'They are under "{" ".join(reversed(one))}" and "{" ".join(reversed(other))}".'
    choices = [without_year(cell) or cell for cell in (*one, *other) if (cell in one) != (cell in other)]
    if not choices:
        return f"{said} Remove one of the two columns."

    def columns_under(choice: str) -> int:
        return sum(choice in (cell, without_year(cell)) for place in table.numeric for cell in table.above(place))

    best = max(choices, key=lambda choice: (says(choice, "total"), columns_under(choice)))
    return f"{said} Pick one in {heading}, as in columns = {{ {earlier.measure} = {quoted(best)} }}."


def _pick_rows(entry: Entry, section: TableFiles, heading: str) -> str:
    """Advise a `where` that leaves one of the rows which share the entry's labels, a total if there is one."""
    table = entry.table
    rows = dict(table.block.rows)
    # The rival rows share the entry's age, sex, year and so on. If no other row does, all rows are compared.
    keys = [place for role, places in table.roles.items() if role != "unit" for place in places]
    rivals = [row for row in rows.values() if all(row[place] == rows[entry.row][place] for place in keys)]
    rivals = rivals if len(rivals) > 1 else list(rows.values())
    figures = {column.place for column in table.columns}
    labels = [
        place for place, own in enumerate(table.block.labels) if own and place not in {*figures, *table.block.ages}
    ]
    labels.sort(key=lambda place: all(is_figure(row[place]) for row in rivals))  # words come before codes
    chosen = max(rivals, key=lambda row: sum(means(row[place], "total") for place in labels))
    # Add a test for each column in which the remaining rivals still differ, to keep the chosen row's label.
    picks, seen = {}, []
    for place in labels:
        values = list(dict.fromkeys(row[place] for row in rivals))
        if len(values) > 1 and chosen[place] and _is_a_label(table, place):
            name = table.block.labels[place][0]
            picks[name] = chosen[place]
            seen.append(f"{name} ({listing(filter(None, values), 5)})")
            rivals = [row for row in rivals if row[place] == chosen[place]]
    if not picks:
        return "No column with a heading tells them apart. Remove one of them, or give such a column a heading."
    return (
        f"They differ in {' and '.join(seen)}, so pick the one that you want in {heading}: try where ="
        f" {row_test(picks, section.where)}."
    )


def _is_a_label(table: RecognisedTable, place: int) -> bool:
    """Say whether a column holds labels, which come again at each age, as a row's number or a figure does not."""
    values = [row[place] for _, row in table.block.rows]
    return not table.block.ages or 2 * len(set(values)) <= len(values)
