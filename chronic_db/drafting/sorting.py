"""Tell what each of a user's files is, and which of them belong to one wave."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from chronic_db.demography.headings import measure, role
from chronic_db.demography.periods import period
from chronic_db.drafting import guesses
from chronic_db.drafting.guesses import Seen, SurveyColumn
from chronic_db.drafting.instruments import is_known
from chronic_db.formats.numbers import MISSING
from chronic_db.formats.record_file import RecordFile
from chronic_db.formats.spelling import name_key
from chronic_db.records.conditions import surveyed_conditions
from chronic_db.records.vocabulary import says, spaced
from chronic_db.store.workspace import Workspace

_NARROW = 25  # columns: a survey that mentions deaths or population has more


@dataclass(frozen=True)
class SurveyFile:
    path: str
    table: RecordFile
    columns: list[SurveyColumn]

    @property
    def names(self) -> set[str]:
        """Give the keys of the file's column names, by which they are matched between files."""
        return {name_key(column.name) for column in self.columns}


def asks_of_conditions(columns: list[SurveyColumn]) -> bool:
    """Say whether the columns are a standard survey's, or ask about any known condition."""
    return is_known(columns) or any(guesses.for_condition(name, columns) for name in surveyed_conditions())


def kind_of(columns: list[SurveyColumn]) -> str:
    """Tell from its columns whether a file is of "deaths", or is a "codebook", a "population" or a "survey".

    The surest signs are tried first, starting with a standard survey's own names. `measure` gives the kind of figure
    that a heading names, and `role` what else it may hold. A survey can mention deaths or population too, so those
    words count only in a file with few columns.
    """
    if is_known(columns):
        return "survey"
    kinds = [measure(column.name) for column in columns]
    of_deaths = "deaths" in kinds or any(says(spaced(column.name), "cause") for column in columns)
    if of_deaths and len(columns) < _NARROW:
        return "deaths"
    if sum(bool(period(column.name)) for column in columns) > len(columns) / 2:  # a year to a column
        return "population"
    if asks_of_conditions(columns):
        return "survey"
    if guesses.for_role("age", columns) or guesses.for_role("id", columns) or guesses.for_role("sex", columns):
        of_people = "population" in kinds and len(columns) < _NARROW
        of_figures = any(role(column.name) == "value" for column in columns) and not guesses.for_role("id", columns)
        return "population" if of_people or of_figures else "survey"
    described = sum(says(spaced(column.name), "codebook") for column in columns)
    return "codebook" if described > 1 or len(columns) == 1 else "survey"


def year_of(file: SurveyFile) -> float | None:
    """Give the middle of the years in a file's name, or else of the only value in a column of years, or None."""
    years = period(Path(file.path).name, whole=False)
    if years and not all(map(guesses.is_survey_year, years)):
        years = None
    if not years:
        for column in file.columns:
            if role(column.name) == "year" and len(seen := list(column.count())) == 1:
                years = years or period(seen[0])
    return (years[0] + years[1] + 1) / 2 if years and guesses.is_survey_year(years[0]) else None


def survey_columns(workspace: Workspace, table: RecordFile) -> list[SurveyColumn]:
    """Describe each column of a file, with its labels. Its values are counted only when they are asked for."""

    def count(spot: int) -> Seen:
        """Count the rows with each value of one column, leaving out the missing. "1.0" is counted as "1"."""
        # `spot` is the column's place in the file. The scan calls that column c0, c1 and so on.
        scan, types = table.scan(workspace.connection, [spot], set())
        value = f"number_text(c{spot})" if types[spot] in ("DOUBLE", "FLOAT") else f"trim(c{spot}::varchar)"
        found = workspace.connection.execute(
            f"select {value}, count(*) from {scan} group by 1 order by 2 desc, 1 limit 100000"
        ).fetchall()
        seen: Counter[str] = Counter()
        for text, rows in found:
            if text is not None and text not in MISSING:
                seen[re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)] += rows
        return dict(seen.most_common())

    columns = []
    for spot, name in enumerate(table.columns):
        meanings = {str(code).removesuffix(".0"): label for code, label in table.value_labels.get(name, {}).items()}
        columns.append(SurveyColumn(name, table.labels.get(name, ""), meanings, cache(partial(count, spot))))
    return columns


def shared_id(one: SurveyFile, other: SurveyFile) -> SurveyColumn | None:
    """Give the likeliest id column of `one` file whose name the `other` file has too, or None."""
    return next(
        (column for column in guesses.for_role("id", one.columns) if name_key(column.name) in other.names), None
    )


def group_into_waves(files: list[SurveyFile]) -> list[list[SurveyFile]]:
    """Group the files into waves. Files are one wave if they share some ids and have mostly different columns.

    A file with a column for sex comes first in its wave, and the others are joined to it.
    """
    waves: list[list[SurveyFile]] = []
    for file in sorted(files, key=lambda file: not guesses.for_role("sex", file.columns)):
        for wave in waves:
            file_id, wave_id = shared_id(file, wave[0]), shared_id(wave[0], file)
            # Files that share most of their columns are different waves, even if their ids overlap.
            alike = any(len(file.names & other.names) > len(file.names | other.names) / 2 for other in wave)
            if file_id and wave_id and not alike and file_id.count().keys() & wave_id.count().keys():
                wave.append(file)
                break
        else:
            waves.append([file])
    return waves
