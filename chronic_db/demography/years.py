"""Which of a table's columns of years says when its figures are for."""

from collections.abc import Sequence

from chronic_db.demography.periods import Period, year_in
from chronic_db.errors import InputError, listing, quoted
from chronic_db.records.vocabulary import means, says, spaced


def year_columns(headings: dict[int, str], rows: Sequence[Sequence[str]], place: str, section: str) -> list[int]:
    """Choose the column that dates a table's figures, or the two that give a period's first and last years.

    `headings` has the heading of each column of years, by its place. Those about the record itself, and not its
    figures, are set aside, which may leave none. Of columns that agree in every row, the first serves. If they differ,
    the one headed just "year" does; failing that, it is an error.
    """
    places = [own for own, heading in headings.items() if not says(spaced(heading), "about_the_record")]
    if len(places) < 2:
        return places
    if len(places) == 2 and says(spaced(headings[places[1]]), "last_year"):
        return places
    if all(_overlap([year_in(row[own]) for own in places]) for row in rows):
        return places[:1]
    plain = [own for own in places if means(headings[own], "year")]
    if len(plain) == 1:
        return plain
    names = [quoted(headings[own]) for own in places]
    raise InputError(
        f"{place}: the columns {listing(names)} all hold years, and they differ. Say in {section} which one the figures"
        f" are for, as in columns = {{ year = {names[0]} }}."
    )


def _overlap(periods: list[Period | None]) -> bool:
    """Say whether all the known periods have some year in common."""
    known = [period for period in periods if period]
    return not known or max(first for first, _ in known) <= min(last for _, last in known)
