"""`init`: look at a user's files, and write a commented study file to start from."""

import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from chronic_db.drafting import guesses
from chronic_db.drafting.age_files import AgeFile, read_as
from chronic_db.drafting.draft import WaveDraft
from chronic_db.drafting.holding import hold
from chronic_db.drafting.instruments import instrument_waves
from chronic_db.drafting.lines import cohort_lines, life_table_lines, model_lines, other_lines, panel_lines, shared_ages
from chronic_db.drafting.prevalence_files import TableDraft, read_as_prevalence, table_ages, table_lines
from chronic_db.drafting.sorting import (
    SurveyFile,
    asks_of_conditions,
    group_into_waves,
    kind_of,
    shared_id,
    survey_columns,
    year_of,
)
from chronic_db.drafting.survey_lines import survey_lines
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.formats.tables import open_table
from chronic_db.formats.unpack import unpack
from chronic_db.paths import PathLike, path_from
from chronic_db.store.connection import new_connection
from chronic_db.store.publish import staged
from chronic_db.store.workspace import Workspace
from chronic_db.study.request import toml_value
from chronic_db.study.sources import Files


@dataclass
class _Sorted:
    """These are a user's files, sorted by what they are."""

    life_tables: list[AgeFile] = field(default_factory=list)
    populations: list[AgeFile] = field(default_factory=list)
    prevalence: list[TableDraft] = field(default_factory=list)
    records: dict[str, list[SurveyFile]] = field(default_factory=lambda: defaultdict(list))  # see `kind_of`


def init(files: Sequence[PathLike] | PathLike, *, out: PathLike = "study.toml", country: str | None = None) -> Path:
    """Write a first study file, and return its path.

    Args:
        files: Survey files, tables of prevalence, life tables and any other tables by age.
        out: The study file. One that exists is never replaced.
        country: Its name or ISO code, if the UN's life tables and populations are to stand in for any that are lacking.
    """
    target = Path(out)
    if target.exists():
        raise InputError(f"{target} is there already, and is left alone. Name another file with --out.")
    with tempfile.TemporaryDirectory() as folder, closing(new_connection()) as connection:
        workspace, inputs = Workspace(connection), Inputs(Path("init"), Path(), Path(folder))
        # This macro writes numbers as text, for counting the values in each column.
        workspace.make("number_text")
        names = [os.fspath(files)] if isinstance(files, str | os.PathLike) else [os.fspath(file) for file in files]
        found = _sort(workspace, inputs, inputs.resolve(names, "FILE", "survey"), target.resolve().parent, country)
        groups = group_into_waves(found.records["survey"])
        if not groups and not found.prevalence:
            raise InputError(
                f"{listing(names)}: these are all tables by age, or codebooks, and none says that it is of prevalence."
                " Name a survey's files or such a table as well. If one is such a table, put prevalence in its name."
            )
        title = target.stem.replace("_", " ").capitalize()
        lines = _study_lines(workspace, found, groups, title, country)
    with staged(target) as draft:
        # A control character in a file's own labels could end a comment, or make the TOML invalid.
        draft.write_text("\n".join(re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in lines) + "\n", encoding="utf-8")
    return target


def _study_lines(
    workspace: Workspace, found: _Sorted, groups: list[list[SurveyFile]], title: str, country: str | None
) -> list[str]:
    """Write every line of the draft. Each of `groups` holds the survey files about one set of people."""
    # A group with no question on a condition, and without both sex and age, is used only if there is nothing else.
    asking = [group for group in groups if _is_wave(group)]
    if not asking and not found.prevalence:
        asking = groups
    drafted = [(wave, group) for group in asking for wave in _draft(workspace, group)]
    waves = [wave for wave, _ in drafted]
    ages = shared_ages([*(wave.ages for wave in waves), table_ages(found.prevalence)])
    times = [wave.year for wave in waves] + [time for table in found.prevalence for time in table.times]
    lines = [
        "# A first draft. Check each line marked GUESS against the data's own notes, and fill in each TO DO.",
        "# Then `chronic-db check` shows what would be used and left out. docs/study-file.md has every key.",
        f"title = {toml_value(title)}  # TO DO: the report's heading",
    ]
    if country:
        lines.append(f"country = {toml_value(country)}")
    if waves:
        columns = [{name for file in group for name in file.names} for _, group in drafted]
        lines += survey_lines(waves, columns)
    surveyed = {name for wave in waves for name in wave.conditions}
    lines += table_lines(found.prevalence, surveyed)
    if found.life_tables or not country:
        lines += life_table_lines(found.life_tables, times)
    lines += model_lines(ages)
    lines += panel_lines(waves)
    # A forecast is drafted only if a bundled hazard ratio of death suits every condition in the tables.
    can_forecast = all(table.reference(name) for table in found.prevalence for name in table.labels)
    if can_forecast:
        lines += cohort_lines(found.populations, times, ages, bool(country))
    deaths = {file.path: file.columns for file in found.records["deaths"]}
    codebooks = [file.path for file in found.records["codebook"]]
    unused = [file.path for group in groups if group not in asking for file in group]
    return lines + other_lines(deaths, codebooks, unused)


def _sort(workspace: Workspace, inputs: Inputs, paths: list[Path], folder: Path, country: str | None) -> _Sorted:
    """Tell what each file is, by trying it as a life table, a table of prevalence, a population, and then as records.

    Each is named by its path from `folder`, where the study file will be.
    """
    found = _Sorted()
    for path in paths:
        name = path_from(folder, path)
        table = read_as(workspace, inputs, path, name, "life_table")
        # A clash is two figures for one age. A file is a life table despite one if a single measure would define it.
        if table and any(len(series.basis()) == 1 or not series.clashes for series in table.series.values()):
            found.life_tables.append(table)
            continue
        if prevalence := read_as_prevalence(workspace, inputs, path, name, country):
            found.prevalence.append(prevalence)
            continue
        people = read_as(workspace, inputs, path, name, "population")
        if people and not people.clash:
            found.populations.append(people)
            continue
        records = open_table(unpack(path, inputs), Files(files=[name]), inputs, workspace.connection, set())
        file = SurveyFile(name, records, survey_columns(workspace, records))
        kind = kind_of(file.columns)
        has_people = asks_of_conditions(file.columns) or guesses.for_role("id", file.columns)
        # A population that cannot be read as it stands is still filed as one, unless it looks like a file of people.
        if kind == "population" or (people and kind != "deaths" and not has_people):
            found.populations.append(people or AgeFile(name, {}, True))
        else:
            found.records[kind].append(file)
    return found


def _is_wave(group: list[SurveyFile]) -> bool:
    """Say whether some files look like a survey's wave: they ask about a condition, or have both sex and age."""
    columns = [column for file in group for column in file.columns]
    return asks_of_conditions(columns) or all(guesses.for_role(role, columns) for role in ("sex", "age"))


def _draft(workspace: Workspace, group: list[SurveyFile]) -> list[WaveDraft]:
    """Draft the waves that the files about one set of people hold, and test each draft against the data.

    A standard survey, or `instrument`, is known by its columns' names, and one of its files may hold several waves. Any
    other files make one wave, whose columns and conditions are all guessed.
    """
    key = shared_id(group[0], group[1]) if len(group) > 1 else None
    blank = WaveDraft(
        Path(group[0].path).name, [file.path for file in group], key.name if key else None, year_of(group[0])
    )
    # Where two files have a column of one name, the earlier file's is kept.
    columns = list({column.name: column for file in reversed(group) for column in file.columns}.values())
    waves = instrument_waves(blank, columns) or [blank]
    for wave in waves:
        guesses.guess_columns(wave, columns)
        if not wave.instrument:
            guesses.guess_conditions(wave, columns)
        hold(workspace, [file.table for file in group], wave)
    if len(waves) > 1:  # the same people come again, so without a cluster each is their own
        for wave in waves:
            if "cluster" not in wave.columns and "id" in wave.columns:
                wave.columns["cluster"] = wave.columns["id"]
    return waves
