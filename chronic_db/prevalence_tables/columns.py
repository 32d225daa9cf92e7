"""What each column of a table of prevalence holds: labels, figures of a known kind, or figures that nothing names."""

import re
from dataclasses import dataclass

from chronic_db.constants import SEXES
from chronic_db.demography import headings
from chronic_db.demography.meanings import RecognisedTable, Told, is_mark
from chronic_db.formats import grid
from chronic_db.prevalence_tables import kinds
from chronic_db.records.conditions import named_by
from chronic_db.records.labels import sex_named_in
from chronic_db.records.vocabulary import folded, means, says, spaced

LABELS = ("age", "sex", "year", "subgroup")


@dataclass(frozen=True)
class Layout:
    """What the columns of one table are."""

    rows: dict[int, list[str]]
    labels: list[int]  # the columns that tell rows apart
    of_kind: list[int]  # those of them that say what a row's figures are
    flags: list[int]  # and those that mark standardised rows with a 1
    told: dict[int, str]  # what the study calls a column
    unnamed: set[int]
    of_sex: int | None  # a column of labels such as "Male: 20-34 years", where no other gives the sex
    is_gbd: bool


def layout_of(table: RecognisedTable, told: Told) -> Layout:
    """Work out which of a table's columns are labels, and which are figures of a known or an unknown kind.

    The result also marks the columns of labels that give a row's kind of figure, its sex, or that it is standardised,
    and says whether the table is laid out as the Global Burden of Disease's are (`is_gbd`).
    """
    block, figures = table.block, {column.place for column in table.columns}
    # This has the kind of each column that the study names, or else of a set such as "Yes, No, Total".
    called = _called_by_study(table, told) or _called_by_company(table)
    # Beside a column that is so named, another of the same kind is not used.
    unnamed = {
        place
        for place in figures - called.keys()
        if not _is_known(block.labels[place])
        or _plain_kind(table, place) in called.values()
        or _is_a_level(table, place)
    }
    taken = {*block.ages, *(place for role in LABELS for place in table.roles.get(role, ()))}
    values = {
        place: {row[place] for _, row in block.rows} - {""} for place in range(len(block.labels)) if place not in taken
    }
    labels = [
        place
        for place, own in values.items()
        if own and (place not in figures or (place in unnamed and _are_codes(own, len(block.rows))))
    ]
    heading = {place: spaced(" ".join(block.labels[place])) for place in labels}
    of_kind = [place for place in labels if _tells_kinds(heading[place], values[place])]
    flags = [place for place in labels if says(heading[place], "standardised")]
    is_gbd = all(any(text.lower().startswith(word) for text in heading.values()) for word in ("metric", "measure"))
    of_sex = next((place for place in labels if set(SEXES) <= set(map(sex_named_in, values[place]))), None)
    return Layout(dict(block.rows), labels, of_kind, flags, called, unnamed, of_sex, is_gbd)


def _called_by_study(table: RecognisedTable, told: Told) -> dict[int, str]:
    """Give the kind that the study's `columns` gives to each column that it names.

    Letter case counts only where it tells two headings apart, as n and N.
    """
    called: dict[int, str] = {}
    places = [column.place for column in table.columns]
    for name, written in told.columns.items():
        if name not in LABELS:
            exact = [place for place in places if written in table.above(place)]
            alike = [place for place in places if folded(written) in map(folded, table.above(place))]
            called |= dict.fromkeys(exact or alike, name)
    return called


def _called_by_company(table: RecognisedTable) -> dict[int, str]:
    """Give the kinds of columns that are known only together: "Yes, No, Total", or "n, N" with no others."""
    own = {column.place: next(iter(table.block.labels[column.place]), "") for column in table.columns}
    if set(own.values()) == {"n", "N"}:
        return {place: kinds.CASES if text == "n" else kinds.RESPONDENTS for place, text in own.items()}
    yes, no, total = ([place for place in own if means(own[place], word)] for word in ("yes", "no", "total"))
    if not (yes and no and total) or any(kinds.role(text) for text in own.values()):
        return {}
    # If every total is 100 or blank, the answers are per cent. Otherwise they are counts.
    if all(re.fullmatch(r"(100([.,]0+)?)?", row[place]) for _, row in table.block.rows for place in total):
        return dict.fromkeys(yes, kinds.PREVALENCE)
    return dict.fromkeys(yes, kinds.CASES) | dict.fromkeys(total, kinds.POPULATION)


def _is_a_level(table: RecognisedTable, place: int) -> bool:
    """Say whether a column headed "Low" or "High" is a level, as of education, and not a confidence limit.

    It is a level if some heading says "Middle", and none over this column speaks of an interval.
    """
    if _plain_kind(table, place) not in (kinds.LOW, kinds.HIGH):
        return False
    beside = any(says(spaced(text), "middle") for own in table.block.labels for text in own)
    return beside and not any(says(spaced(text), "interval") for text in table.above(place))


def _is_known(own_headings: list[str]) -> bool:
    """Say whether a column has no heading, one that names a kind of figure, or one of only a sex, year, unit or age."""
    return not own_headings or any(map(kinds.is_understood, own_headings)) or _is_only_marked(own_headings[0])


def _is_only_marked(heading: str) -> bool:
    return bool(is_mark(heading) or headings.age_in(heading))


def _plain_kind(table: RecognisedTable, place: int) -> str:
    """Give the kind of a column's figures, judged by its headings alone."""
    return kinds.kind_of(table.above(place), [], [], None, False).name


def _are_codes(values: set[str], rows: int) -> bool:
    """Say whether a column's `values` are codes: words or whole numbers that come again and again."""
    return all(value.isdigit() or not grid.is_figure(value) for value in values) and 3 * len(values) <= rows


def _tells_kinds(heading: str, values: set[str]) -> bool:
    """Say whether a column's labels tell what kind of figure each row has.

    A column of "Percent" and "Lower limit" does, and one of "High blood pressure" does not.
    """
    if any(map(named_by, values)) or not any(map(grid.is_word, values)):
        return False
    understood = sum(bool(kinds.role(value, bare_limits=False) or kinds.quantity(value)) for value in values)
    return bool(understood) and (
        says(heading, "kind_of_figure") or headings.role(heading) == "unit" or 2 * understood >= len(values)
    )


def heading_shared(table: RecognisedTable, place: int) -> list[str]:
    """Give the headings that a repeated column of limits or errors takes from the column before it.

    In "Asthma, 95% CI, Diabetes, 95% CI", the second interval takes "Diabetes". Any other column takes none.
    """
    own = table.block.labels

    def comes_again(place: int) -> bool:
        # The slice leaves out the prevalence itself, and keeps its limits and errors.
        return own.count(own[place]) > 1 and _plain_kind(table, place) in kinds.ON_ITS_SCALE[1:]

    if not comes_again(place):
        return []
    return next((own[before] for before in reversed(range(place)) if not comes_again(before)), [])
