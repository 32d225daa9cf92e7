"""`init`: look at a user's files, and write a commented study file to start from."""

import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from chronic_db.errors import InputError, listing
from chronic_db.inputs.age_tables import SeriesByKey, read_series
from chronic_db.inputs.files import Inputs
from chronic_db.inputs.numbers import MISSING
from chronic_db.inputs.tables import Table, open_table
from chronic_db.store.connection import new_connection
from chronic_db.store.publish import staged
from chronic_db.store.workspace import Workspace
from chronic_db.study import guesses
from chronic_db.study.binding import name_key
from chronic_db.study.guesses import Column, Seen
from chronic_db.study.request import PathLike, toml_value
from chronic_db.study.schema import AgeTable, Files

_LARGEST_AGE_TABLE = 2**23
_AT_FIRST = 4  # conditions switched on; the rest are offered


@dataclass(frozen=True)
class SurveyFile:
    path: str
    columns: list[Column]

    @property
    def names(self) -> set[str]:
        return {name_key(column.name) for column in self.columns}


def init(files: Sequence[PathLike] | PathLike, *, out: PathLike = "study.toml") -> Path:
    """Write a first study file for some survey files and life tables. An existing file is never replaced."""
    target = Path(out)
    if target.exists():
        raise InputError(f"{target} is there already, and is left alone. Name another file with --out.")
    with tempfile.TemporaryDirectory() as folder, closing(new_connection()) as connection:
        workspace, inputs = Workspace(connection), Inputs(Path("init"), Path(), Path(folder))
        workspace.make("number_text")
        surveys, tables, counts = [], {}, []
        for path in inputs.resolve(
            [os.fspath(files)] if isinstance(files, str | os.PathLike) else [os.fspath(file) for file in files],
            "FILE",
            "survey",
        ):
            name = Path(os.path.relpath(path.resolve(), target.resolve().parent)).as_posix()
            if series := _life_table(workspace, inputs, path):
                tables[name] = series
            elif _holds_counts(workspace, inputs, path):
                counts.append(name)
            else:
                surveys.append(
                    SurveyFile(
                        name, _columns(workspace, open_table(path, Files(files=[name]), inputs, connection, set()))
                    )
                )
        if not surveys:
            raise InputError(
                f"{listing([*tables, *counts])}: these are all tables by age. Name a survey's files as well."
            )
        waves = _waves(surveys)
        columns = list({column.name: column for file in reversed(waves[0]) for column in file.columns}.values())
        expressions = [*_column_lines(columns), *_condition_lines(columns)]
        values = " ".join(line.partition("#")[0].partition("=")[2] for line in expressions)
        used = [one.name for one in columns if re.search(rf"(?<![\w:']){re.escape(one.name)}(?![\w'])", values)]
        lines = [
            "# A first draft. Check each line marked GUESS against the survey's codebook, and fill in each TO DO.",
            "# Then `chronic-db check` shows who would be kept and left out. docs/study-file.md has every key.",
            f"title = {toml_value(target.stem.replace('_', ' ').capitalize())}  # TO DO: the report's heading",
            *(line for wave in waves for line in _wave_lines(wave, used, len(waves) > 1)),
            *expressions,
            *_life_table_lines(tables),
            *_model_lines(columns),
            *_cohort_lines(counts, len(waves) > 1),
        ]
    with staged(target) as draft:
        draft.write_text("\n".join(re.sub(r"[\x00-\x1f\x7f]", " ", line) for line in lines) + "\n", encoding="utf-8")
    return target


def _by_age(workspace: Workspace, inputs: Inputs, path: Path, section: AgeTable, role: str) -> SeriesByKey:
    """The file's series if it can be read in that role; else none."""
    if path.stat().st_size > _LARGEST_AGE_TABLE:
        return {}
    try:
        return read_series(workspace, inputs, section, "FILE", role)
    except InputError:
        return {}


def _life_table(workspace: Workspace, inputs: Inputs, path: Path) -> tuple[SeriesByKey, bool] | None:
    """Its series, and whether the file says which sex they are for."""
    for section in (AgeTable(files=[str(path)]), AgeTable(male=[str(path)])):
        series = _by_age(workspace, inputs, path, section, "life_table")
        if any({"qx", "mx", "lx"} & one.cells.keys() for one in series.values()):
            return series, bool(section.files)
    return None


def _holds_counts(workspace: Workspace, inputs: Inputs, path: Path) -> bool:
    """One number for each sex, age and year: a population or its deaths, not a survey."""
    series = _by_age(workspace, inputs, path, AgeTable(files=[str(path)]), "population")
    return bool(series) and not any(one.clashes for one in series.values())


def _columns(workspace: Workspace, table: Table) -> list[Column]:
    def count(spot: int) -> Seen:
        scan, types = table.scan(workspace.connection, [spot], set())
        value = f"number_text(c{spot})" if types[spot] in ("DOUBLE", "FLOAT") else f"trim(c{spot}::varchar)"
        found = workspace.connection.execute(
            f"select {value}, count(*) from {scan} group by 1 order by 2 desc, 1 limit 100000"
        ).fetchall()
        return {text: rows for text, rows in found if text is not None and text not in MISSING}

    columns = []
    for spot, name in enumerate(table.columns):
        meanings = {str(code).removesuffix(".0"): label for code, label in table.value_labels.get(name, {}).items()}
        columns.append(Column(name, table.labels.get(name, ""), meanings, cache(partial(count, spot))))
    return columns


def _key(one: SurveyFile, other: SurveyFile) -> Column | None:
    return next(
        (column for column in guesses.for_role("id", one.columns) if name_key(column.name) in other.names), None
    )


def _waves(files: list[SurveyFile]) -> list[list[SurveyFile]]:
    """Files with other columns about the same ids are one wave. The file with people's ages leads."""
    waves: list[list[SurveyFile]] = []
    for file in sorted(files, key=lambda file: not guesses.for_role("sex", file.columns)):
        for wave in waves:
            ours, theirs = _key(file, wave[0]), _key(wave[0], file)
            alike = any(len(file.names & other.names) > len(file.names | other.names) / 2 for other in wave)
            if ours and theirs and not alike and ours.count().keys() & theirs.count().keys():
                wave.append(file)
                break
        else:
            waves.append([file])
    return waves


def _wave_lines(wave: list[SurveyFile], used: list[str], several: bool) -> list[str]:
    lines = [
        "",
        "[[survey]]",
        f"name = {toml_value(Path(wave[0].path).name)}",
        f"files = {toml_value([file.path for file in wave])}",
    ]
    if len(wave) > 1 and (key := _key(wave[0], wave[1])):
        lines.append(f"join_on = {toml_value(key.name)}  # GUESS: these files describe the same people")
    if several:
        lines.append("# year = 2015.5  # TO DO: the middle of its fieldwork; the cohort model needs it")
    if lacking := [name for name in used if not any(name_key(name) in file.names for file in wave)]:
        lines.append(f"# derive = {toml_value(dict.fromkeys(lacking, '?'))}  # TO DO: this wave's names for these")
    return lines


def _column_lines(columns: list[Column]) -> list[str]:
    lines = ["", "[columns]"]
    for role in ("id", "sex", "age", "weight", "stratum", "cluster"):
        if not (likely := guesses.for_role(role, columns)):
            needed = role in ("sex", "age")
            advice = f"TO DO: name the {role} column" if needed else f"no {role} column was found"
            lines.append(f'{"" if needed else "# "}{role} = "{role.upper()}"  # {advice}')
            continue
        best, value = likely[0], guesses.sex_expression(likely[0]) if role == "sex" else likely[0].sql
        comment = f"GUESS: {best.described}" + (f"; seen {best.codes}" if role == "sex" else "")
        if role == "age" and (span := guesses.age_range(best)) and span[1] < 30:
            comment += f"; TO DO: these look like codes, so write case {best.sql} when 4 then '20-24' ... end"
        lines.append(
            f"{role} = {toml_value(value)}  # {comment}"
            + (f"; or {listing((one.name for one in likely[1:]), 3)}" if likely[1:] else "")
        )
    return lines


def _condition_lines(columns: list[Column]) -> list[str]:
    lines = [
        "",
        "# A person who matches neither `yes` nor `no` is left out, and counted.",
        "# A reference `hazard_ratio` is that of US adults; a number of your own will do as well.",
    ]
    found = {name: asked for name in guesses.CONDITIONS if (asked := guesses.for_condition(name, columns))}
    for number, (name, asked) in enumerate(found.items()):
        codes = [(column.sql, *pair) for column in asked if (pair := guesses.yes_and_no(column))]
        section = [
            f"[conditions.{name}]",
            *(f"# {column.described}: seen {column.codes}" for column in asked),
            f"yes = {toml_value(' or '.join(f'{sql} = {yes}' for sql, yes, _ in codes))}  # GUESS",
            f"no = {toml_value(' and '.join(f'{sql} = {no}' for sql, _, no in codes))}  # GUESS",
            f'hazard_ratio = "nhanes:{name}"',
        ]
        lines += ["", *(line if number < _AT_FIRST or line.startswith("#") else f"# {line}" for line in section)]
    if not found:
        lines += [
            "",
            "[conditions.diabetes]  # TO DO: no column's name or label suggests a condition",
            'yes = "DIABETES = 1"',
            'no = "DIABETES = 2"',
            'hazard_ratio = "nhanes:diabetes"',
        ]
    return lines


def _life_table_lines(tables: dict[str, tuple[SeriesByKey, bool]]) -> list[str]:
    lines = ["", "[life_table]"]
    if not tables:
        return [*lines, 'files = ["life_table.csv"]  # TO DO: name a life table for the same population and period']
    if not all(sexed for _, sexed in tables.values()):
        lines += [
            f"{sex} = {toml_value(name)}  # GUESS: the file names no sex"
            for sex, name in zip(("male", "female"), tables)
        ]
    else:
        lines.append(f"files = {toml_value(list(tables))}")
    series = [one for found, _ in tables.values() for one in found.values()]
    if len(periods := sorted({one.period for one in series if one.period})) > 1:
        lines.append(
            f"# year = {sum(periods[-1]) // 2}  # TO DO: the survey's year; it has {periods[0][0]} to {periods[-1][1]}"
        )
    sheets = [
        sheet.label for one in series if one.clashes for cells in one.cells.values() for _, sheet in cells.values()
    ]
    if sheets and sheets[0]:
        lines.append(
            f"sheet = {toml_value(sheets[0])}  # GUESS: the first of several; its twin for the other sex is read too"
        )
    return lines


def _model_lines(columns: list[Column]) -> list[str]:
    spans = [guesses.age_range(column) for column in guesses.for_role("age", columns)[:1]]
    youngest, oldest = spans[0] if spans and spans[0] and spans[0][1] >= 30 else (20, 79)
    first = max(20, -(-youngest // 5) * 5)
    last = max(first + 9, (min(oldest, 84) + 1) // 5 * 5 - 1)
    return ["", "[stationary]", f"ages = [{first}, {last}]  # GUESS: adults, short of any top-coded age", "step = 5"]


def _cohort_lines(counts: list[str], several: bool) -> list[str]:
    if not (counts or several):
        return []
    return [
        "",
        "# To forecast case counts from two or more waves, give each its `year`, and fill in these.",
        "# [population]",
        f"# files = {toml_value(counts or ['population.csv'])}"
        + "  # GUESS: counts by age; deaths go under [deaths]" * bool(counts),
        "# [cohort]",
        "# ages = [40, 79]",
        "# rates_from = [2010, 2018]",
        "# start = 2018",
        "# until = 2040",
    ]
