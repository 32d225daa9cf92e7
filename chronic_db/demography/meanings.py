"""The third stage of reading a table by age: what each of its columns holds."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from chronic_db.constants import SEXES
from chronic_db.demography import headings
from chronic_db.demography.age_groups import STRANGE, age_or_kind
from chronic_db.demography.layout import RUN, Block
from chronic_db.demography.periods import Period, period, year_in
from chronic_db.demography.sheets import Sheet
from chronic_db.demography.years import year_columns
from chronic_db.formats import grid
from chronic_db.formats.numbers import is_code
from chronic_db.records.age_labels import AgeReading, read_age_labels
from chronic_db.records.labels import Band, parse_age, parse_sex, sex_named_in, sexes_among
from chronic_db.records.vocabulary import means, says, spaced

_SAMPLE = 2000  # rows, from all over a block, that show what a column holds
_FEWEST_ACROSS = 3  # figures: where ages run across, a row with no more than this is a note
_LONGEST_MARK = 4  # words, as in "Number of men, total"
_ROLES = ("age", "sex", "year", "subgroup", "unit")


@dataclass(frozen=True)
class Told:
    """What the study says of a table, beside what the table says itself."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our names for its headings
    sexes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    measure: str | None = None  # of figures that nothing names
    about: Sequence[str] = ()  # the file's name and the like
    age_is: str | None = None  # first, middle or last, of a group that is labelled by one number
    heading: str = "the study"  # its section, for advice
    every_column: bool = False  # whether the caller will itself tell what each column of figures holds
    run: int = RUN  # as in layout.py


@dataclass(frozen=True)
class Context:
    """What some labels say of the figures under them."""

    sex: str | None = None
    period: Period | None = None
    measure: str | None = None
    texts: tuple[str, ...] = ()  # the nearest first

    def under(self, texts: Sequence[str]) -> "Context":
        """Give this context under some nearer labels, listed nearest first. What they say overrides what it says."""
        return Context(
            next(filter(None, map(sex_named_in, texts)), self.sex),
            next(filter(None, (period(text, whole=False) for text in texts)), self.period),
            next(filter(None, map(headings.measure, texts)), self.measure),
            (*texts, *self.texts),
        )


@dataclass(frozen=True)
class Figures:
    """A column of figures. It has one `age` if ages run across; otherwise `age_place` is the column of its ages."""

    place: int
    said: Context  # by its own headings alone
    age: Band | None
    age_place: int | None


@dataclass(frozen=True, eq=False)
class RecognisedTable:
    """A block of a sheet, with what each of its columns was found to hold."""

    sheet: Sheet
    block: Block
    roles: dict[str, list[int]]  # the columns of labels
    columns: list[Figures]
    age_reached: bool  # see vocabulary.toml
    numeric: list[int]  # every column of figures, whether or not it is among `columns`
    age_reading: AgeReading

    def above(self, place: int) -> list[str]:
        """List a column's own headings, and then those that span it."""
        return [*self.block.labels[place], *self.block.spanning[place]]

    def heading(self, place: int) -> str:
        return " ".join(reversed(self.block.labels[place])) or f"column {place + 1}"


def _share(cells: list[str], test: Callable[[str], object]) -> float:
    return sum(1 for cell in cells if test(cell)) / max(len(cells), 1)


def _mostly_figures(cells: list[str]) -> bool:
    """Say whether at most half of a column's cells are words. Most figures are plain, and need no closer look."""
    doubtful = [cell for cell in cells if not is_code(cell)]
    return sum(map(grid.is_word, doubtful)) <= len(cells) / 2


def understood(
    sheet: Sheet, block: Block, told: Told, meaning: Callable[[str], str | None], context: Context
) -> RecognisedTable:
    """Work out which of a block's columns are labels and which are figures, and what each one holds.

    `meaning` gives the role or measure that a heading names.

    A block is a header with its rows. `told` is what the study says of it, and `context` what its titles say.
    """
    block, reading = _with_plain_ages(block, told)
    sample = _sample(block)
    values = [list(dict.fromkeys(row[place] for row in sample if row[place])) for place in range(len(block.labels))]
    meanings = [list(filter(None, map(meaning, labels))) for labels in block.labels]
    roles = _roles(block, values, meanings, told)
    if "year" in roles and "year" not in told.columns:
        candidates = {place: next(iter(block.labels[place]), "") for place in roles.pop("year")}
        if chosen := year_columns(candidates, sample, sheet.name, told.heading):
            roles["year"] = chosen
    taken = {*block.ages, *(place for places in roles.values() for place in places)}
    numeric = [place for place, cells in enumerate(values) if place not in taken and cells and _mostly_figures(cells)]
    columns = _beside_the_sexes(_figure_columns(block, numeric, roles, meaning, told))
    texts = [*context.texts, *(cell for labels in block.labels for cell in labels)]
    if any(says(text, "chinese") for text in texts):  # in such a table 死亡率 is a death rate, and not a probability
        columns = [
            replace(one, said=replace(one.said, measure="mx"))
            if one.said.measure == "qx" and any("死亡率" in text for text in one.said.texts)
            else one
            for one in columns
        ]
    # A column with one value all the way down, such as a country's code, is not counted as figures.
    varying = [place for place in numeric if len(values[place]) > 1 or len(sample) == 1]
    return RecognisedTable(
        sheet, block, roles, columns, any(says(text, "age_reached") for text in texts), varying, reading
    )


def _with_plain_ages(block: Block, told: Told) -> tuple[Block, AgeReading]:
    """Rewrite a block's labels of age in their plain form, and give with it how they were read."""
    if block.ages:
        labels = {row[place] for _, row in block.rows for place in block.ages[:1]}
    else:
        labels = {cell for own in block.labels for cell in own}
    reading = read_age_labels(labels, told.age_is, told.heading)
    if not reading.plain:
        return block, reading
    if not block.ages:
        return replace(block, labels=[[reading.plain.get(cell, cell) for cell in own] for own in block.labels]), reading
    rows = [
        (number, [reading.plain.get(cell, cell) if place in block.ages else cell for place, cell in enumerate(row)])
        for number, row in block.rows
    ]
    return replace(block, rows=rows), reading


def _sample(block: Block) -> list[list[str]]:
    """Take rows from all over a block. Footnotes are left out, since they would hide what the columns hold."""
    # The step is made odd, so that it meets both sexes where their rows alternate.
    rows = [row for _, row in block.rows[:: max(1, len(block.rows) // _SAMPLE) | 1] if row.count("") < len(row) - 1]
    if block.ages:
        return [row for row in rows if any(age_or_kind(row[place]) != STRANGE for place in block.ages)] or rows
    return [row for row in rows if sum(map(grid.is_figure, row)) > _FEWEST_ACROSS] or rows


def _roles(block: Block, values: list[list[str]], meanings: list[list[str]], told: Told) -> dict[str, list[int]]:
    """Find the columns of labels, by role. Of several for the sex or the indicator, the one that names most is kept.

    For each column, `values` has its distinct cells, and `meanings` has what its headings name.

    A role is age, sex, year, subgroup, unit or indicator. An indicator names the measure that each row gives.
    """
    roles: dict[str, list[int]] = {"age": _age_columns(block, values)}
    for place, (own, cells) in enumerate(zip(meanings, values)):
        if cells and place not in block.ages and (role := _role(own, block.labels[place], cells, told)):
            roles.setdefault(role, []).append(place)
    for role, test in (
        ("sex", lambda cells: len(sexes_among(cells, told.sexes))),
        ("indicator", lambda cells: len(set(map(headings.measure, cells)) - {None})),
    ):
        roles[role] = sorted(roles.get(role, []), key=lambda place: -test(values[place]))[:1]
    return roles


def _figure_columns(
    block: Block, numeric: list[int], roles: dict[str, list[int]], meaning: Callable[[str], str | None], told: Told
) -> list[Figures]:
    """Describe the `numeric` columns whose headings are understood, or all of them if `told.every_column`."""
    # Headings such as M and F are read as sexes only if both sexes are among them.
    letters = sexes_among({cell for labels in (*block.labels, *block.spanning) for cell in labels}, told.sexes)
    if not set(SEXES) <= set(letters.values()):
        letters = {}
    above = {place: [*block.labels[place], *block.spanning[place]] for place in numeric}
    said = {place: _column_context(above[place], meaning, letters, bool(roles["sex"])) for place in numeric}
    # A heading that stands over every column tells none apart, so it need not be understood.
    common = set.intersection(*map(set, above.values())) if len(numeric) > 1 else set()
    common |= set(block.titles)
    strange = {cell for place in numeric for cell in block.labels[place] if cell not in letters and not is_mark(cell)}
    columns: list[Figures] = []
    for place in numeric:
        labels = block.labels[place]
        age = None if block.ages else next(filter(None, map(headings.age_in, labels)), None)
        # A mark is a heading that gives only a sex, year or unit. A column under nothing else is kept, since a title or
        # the study may say what it measures.
        only_marks = set(above[place]) - strange and not set(above[place]) & (strange - common)
        known = age or said[place].measure or "value" in map(meaning, labels) or only_marks
        wanted = told.every_column or (known and not _is_other_measure(labels, said[place], meaning, told))
        if (block.ages or age) and wanted:
            # Where tables stand side by side, a column's ages are in the nearest column of ages to its left.
            age_place = max((own for own in roles["age"] if own < place), default=next(iter(roles["age"]), None))
            columns.append(Figures(place, said[place], age, age_place))
        elif not block.ages and columns and any(map(_may_be_an_age, labels)):
            # Ages run across, and this may be their total or an unknown age. It is kept to be accounted for.
            columns.append(Figures(place, said[place], None, None))
    return columns


def _may_be_an_age(heading: str) -> bool:
    return age_or_kind(heading) != STRANGE or says(heading, "age") or bool(re.search(r"\d", heading))


def _is_other_measure(labels: list[str], said: Context, meaning: Callable[[str], str | None], told: Told) -> bool:
    """Say whether a column's headings name a kind of figure that is not wanted.

    Per cent is a unit of rates, but of people it means a share and no count.
    """
    of_rates = (said.measure or told.measure) in headings.RATES
    if not of_rates and any(says(cell, "per_cent") for cell in said.texts if meaning(cell) not in told.columns):
        return True
    return any(says(cell, "other_measure") for cell in labels if not meaning(cell))


def _beside_the_sexes(columns: list[Figures]) -> list[Figures]:
    """Where there are columns for men and for women, mark any that names no sex as being for both."""
    if not set(SEXES) <= {column.said.sex for column in columns}:
        return columns
    return [one if one.said.sex else replace(one, said=replace(one.said, sex="both")) for one in columns]


def is_mark(heading: str) -> bool:
    """Say whether a heading only tells whose figures these are, or when, or in what unit, and not their kind.

    "2019", "Males 2019" and "Thousands" are such marks, and so is a bare "Value".
    """
    rest = re.sub(r"\d{4}", "", heading).strip(" -_,()")
    return bool(
        period(heading)
        or parse_sex(rest)
        or (sex_named_in(rest) and len(spaced(rest).split()) <= _LONGEST_MARK)
        or headings.unit(heading, "population")
        or means(rest, "value")
    )


def _age_columns(block: Block, values: list[list[str]]) -> list[int]:
    """Choose one column of ages for each of the tables that stand side by side in a block.

    Of neighbouring columns of ages, the one that says most is chosen: "5-9" rather than "5".
    """

    def is_about_something_else(place: int) -> bool:
        labels = block.labels[place]
        return bool((labels and not says(spaced(labels[0]), "age")) or headings.measure(" ".join(labels)))

    def share_spelt_out(place: int) -> float:
        return _share(values[place], lambda cell: grid.is_word(cell) and parse_age(cell))

    chosen: list[int] = []
    for place in block.ages:
        starts_a_table = not chosen or any(map(is_about_something_else, range(chosen[-1] + 1, place)))
        if starts_a_table:
            chosen.append(place)
        elif share_spelt_out(place) > share_spelt_out(chosen[-1]):
            chosen[-1] = place
    return chosen


def _role(meanings: list[str], labels: list[str], cells: list[str], told: Told) -> str | None:
    """Give a column's role as a label, such as year or sex, from its heading or else its cells; or None.

    `labels` are its headings, `meanings` what they name, and `cells` its distinct values. If the study names the column
    of years or of sexes, no other is guessed at. An "indicator" is a column whose cells name measures.
    """
    named = next((meaning for meaning in meanings if meaning in _ROLES), None)
    of_figures = any(meaning in headings.MEASURES or meaning == "value" for meaning in meanings)
    words = not _mostly_figures(cells)
    if named in told.columns or named == "subgroup":
        return named
    if "year" not in told.columns:
        if named == "year" and _share(cells, year_in) > 0.5:
            return "year"
        may_be_years = not labels or (words and not any(says(spaced(cell), "birth") for cell in labels))
        if may_be_years and _share(cells, period) > 0.5:
            return "year"
    if "sex" not in told.columns and not (of_figures and not words):
        sexes = set(sexes_among(cells).values()) if words else set()
        is_headed_sex = named == "sex" and not any(map(sex_named_in, labels))
        holds_sexes = {"male", "female"} <= sexes or (not labels and sexes - {"both"})
        if is_headed_sex or holds_sexes:
            return "sex"
    if words and any(len(cell) > 1 and headings.measure(cell) for cell in cells):
        return "indicator"
    is_headed_unit = named == "unit" and not of_figures and (words or len(cells) == 1)
    if is_headed_unit or (words and all(means(cell, "thousands") for cell in cells)):
        return "unit"
    return None


def _column_context(
    above: list[str], meaning: Callable[[str], str | None], letters: dict[str, str], sex_in_rows: bool
) -> Context:
    """Work out the sex, period and measure of a column from the headings `above` it.

    `letters` maps codes such as M and F to sexes. If the rows give the sex, the headings do not.
    """
    said = Context().under(above)
    measure = next((found for cell in above if (found := meaning(cell)) in headings.MEASURES), None)
    sex = next((letters[cell] for cell in above if cell in letters), said.sex)
    # A heading such as "f5_9" gives the sex by its first letter.
    if prefixed := re.match(r"([mfMF])[ _]?\d", above[0] if above else ""):
        sex = sexes_among([prefixed[1]])[prefixed[1]]
    # If the headings name just one sex in words, it wins, even over a nearer "Total".
    named = {found for cell in above if (found := sex_named_in(cell)) in ("male", "female")}
    if sex_in_rows:
        sex = None
    elif len(named) == 1:
        sex = named.pop()
    return replace(said, measure=measure, sex=sex)
