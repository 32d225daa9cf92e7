"""Read life tables and populations, in stages: sheets, layout, meanings, entries, series."""

import gc
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from chronic_db.constants import SEXES
from chronic_db.demography import headings
from chronic_db.demography.accounting import (
    account_for_columns,
    account_for_figures,
    account_for_sheets,
    name_picked_sheets,
)
from chronic_db.demography.compound_labels import with_ages_apart
from chronic_db.demography.entries import Entry, entries
from chronic_db.demography.layout import Block, blocks
from chronic_db.demography.meanings import RecognisedTable, Told, is_mark
from chronic_db.demography.periods import MID_YEAR, YEAR_END, YEAR_START, without_year
from chronic_db.demography.series import Series, SeriesByKey
from chronic_db.demography.sheets import Sheet, read_sheets, selected
from chronic_db.errors import InputError, listing, quoted
from chronic_db.formats import grid
from chronic_db.formats.files import Inputs
from chronic_db.formats.unpack import unpack
from chronic_db.records.labels import sex_named_in, sexes_among
from chronic_db.records.vocabulary import says, spaced
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import AgeTable

_DAYS = {YEAR_START: "its start", MID_YEAR: "its middle", YEAR_END: "its end"}  # in order of preference
_FIGURES = {"life_table": "qx", "population": "population"}  # the key of `columns` that each role most needs
_MANY_OBJECTS = 50_000  # The garbage collector looks over fewer than this in a few thousandths of a second.


def read_series(workspace: Workspace, inputs: Inputs, section: AgeTable, heading: str, role: str) -> SeriesByKey:
    """Read a section's files into one Series for each subgroup, sex and period, and report what was not used.

    `role` is "life_table" or "population".
    """
    found: SeriesByKey = {}
    tables: dict[str, list[RecognisedTable]] = {}
    for declared, patterns in ((None, section.files), ("male", section.male), ("female", section.female)):
        paths = inputs.resolve(patterns, heading, role)
        for path, named in zip(paths, sexes_in_names(paths)):
            name = inputs.name(path)
            with _no_collection():
                own, tables[name] = _read_file(workspace, inputs, section, heading, role, path)
            inputs.files[path]["rows"] = len({(entry.table.sheet, entry.row) for entry in own})
            # This is the sex of the whole file, or None if each figure has its own.
            stand_in = _sex_of_file(workspace, inputs, section, heading, role, path, own, declared, named)
            if role == "population":
                own = _one_day_a_year(workspace, name, own, getattr(section, "mid_year", None))
            account_for_figures(workspace, name, role, own, stand_in)
            understood = filter(attrgetter("measure"), own)
            for (subgroup, sex, years), run in groupby(understood, attrgetter("subgroup", "sex", "period")):
                sex = stand_in or sex
                if sex in SEXES and declared in (None, sex):
                    if (subgroup, sex, years) not in found:
                        found[subgroup, sex, years] = Series(sex, years, section, heading)
                    found[subgroup, sex, years].add(run)
    account_for_columns(workspace, tables, found.values(), role, heading)
    return {key: series for key, series in found.items() if series.cells}


def _one_day_a_year(workspace: Workspace, name: str, own: list[Entry], mid_year: bool | None) -> list[Entry]:
    """Where people are counted on several days of a year, keep one day's entries.

    The year's start is preferred, then its middle, then its end. With `mid_year`, only its middle is looked for.
    """
    counted = {(entry.period, entry.moment) for entry in own if entry.measure == "population"}
    if len(counted) == len({years for years, _ in counted}):
        return own
    days = {day for _, day in counted}
    best = next((day for day in ((MID_YEAR,) if mid_year else _DAYS) if day in days), None)
    if not best:
        return own
    kept = [entry for entry in own if entry.moment == best]
    workspace.note(
        "population_date",
        name,
        f"It has several counts for a year. Those for {_DAYS[best]} were used, and {len(own) - len(kept):,} figures for"
        " other days or months were not.",
    )
    return kept


@contextmanager
def _no_collection() -> Iterator[None]:
    """Pause Python's garbage collector, which would look over a long table's entries again and again.

    The entries are kept for the whole build, so if many, they go straight among the collector's oldest objects.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # Objects that the caller's program has frozen must stay so. Counting them is slow, and pays only for many.
        new_objects, _, _ = gc.get_count()
        if new_objects > _MANY_OBJECTS and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()  # This puts what was frozen in the oldest generation, without looking at it.
        if was_on:
            gc.enable()


def _read_file(
    workspace: Workspace, inputs: Inputs, section: AgeTable, heading: str, role: str, path: Path
) -> tuple[list[Entry], list[RecognisedTable]]:
    """Give a file's entries, and the tables that they are in.

    If none is usable, it is read again with ages split out of longer labels, such as "Population ages 00-04, female".
    """
    file = unpack(path, inputs)
    sheets = selected(workspace, inputs, section, heading, read_sheets(workspace, inputs, file, section, role))
    # A derived column that is called "age", "qx" or the like is taken to hold just that.
    columns = {name: name for name in section.derive if name in (*headings.MEASURES, "age", "sex", "year", "subgroup")}
    told = Told(
        columns | {str(name): written for name, written in section.columns.items()},
        {str(sex): codes for sex, codes in section.sexes.items()},
        section.measure or ("population" if role == "population" else None),
        [*file.about, spaced(path.name.partition(".")[0])],
        section.age_is,
        heading,
    )
    found = [entry for sheet in sheets for entry in entries(sheet, told)]
    if not _any_usable(found):
        apart = [replace(sheet, rows=with_ages_apart(sheet.rows)) for sheet in sheets]
        found = [entry for sheet in apart for entry in entries(sheet, told)]
        if not _any_usable(found):
            raise InputError(f"{file.name}: {_what_was_found(apart, told, heading, role)}")
        sheets = apart
    tables = list(dict.fromkeys(entry.table for entry in found))
    account_for_sheets(workspace, file.name, sheets, tables)
    if section.sheet:
        name_picked_sheets(workspace, file.name, role, tables)
    for table in tables:
        table.age_reading.report(workspace, file.name)
    return found, tables


def _any_usable(found: list[Entry]) -> bool:
    """Say whether any figure has both a known measure and real ages. A total or unknown age is held as a string."""
    return any(entry.measure and not isinstance(entry.age, str) for entry in found)


def _what_was_found(sheets: list[Sheet], told: Told, heading: str, role: str) -> str:
    """Write the error for a file with no usable figures: what was found in it, and what the study can say."""
    key = _FIGURES[role]
    for sheet in sheets:
        for block in blocks(sheet.rows, lambda cell: cell == told.columns.get("age") or headings.role(cell) == "age"):
            names = [labels[0] for labels in block.labels if labels]
            where = f'in the column "{" ".join(block.labels[block.ages[0]])}"' if block.ages else "across the columns"
            kinds = "qx, mx or lx" if role == "life_table" else "a population"
            found = f"found ages {where}, but no figures that are {kinds}. Its headings are {listing(names, 12)}."
            return f"{found} {_naming_advice(block, key, heading)}"
    rows = [row for sheet in sheets for row in sheet.rows[:20]]
    names = [cell for cell in max(rows, key=lambda row: sum(map(grid.is_word, row)), default=[]) if cell]
    advice = (
        f'Name its columns in {heading}, as in columns = {{ age = "AGE", sex = "SEX", {key} = "VALUE" }}. If ages are'
        ' codes, turn them into years: derive = { age = "CODE - 1" }.'
    )
    if not all(name.isascii() for name in names):
        advice += " If those headings look garbled, give the file's `encoding`."
    return (
        f"found no table by age: no heading says age, and no labels look like ages. Its headings are"
        f" {listing(names, 12)}. {advice}"
    )


def _naming_advice(block: Block, key: str, heading: str) -> str:
    """Advise how to name a block's figures: by its commonest unknown heading, or with `measure` if it has none.

    A block is a header with its rows. `key` is the key of `columns` to offer, and `heading` the study's section. A
    heading is unknown unless it gives a sex, year, unit or age, or names a column of those.
    """
    of_figures = [
        place for place, cell in enumerate(block.rows[0][1]) if grid.is_figure(cell) and place not in block.ages
    ]
    labels = [cell for place in of_figures for cell in (*block.labels[place], *block.spanning[place])]
    if any(says(cell, "per_cent") for cell in labels) and key == "population":
        return "Its figures are per cent. Use a table of counts."
    unknown = [
        without_year(cell) for cell in labels if not (is_mark(cell) or headings.age_in(cell) or headings.role(cell))
    ]
    if unknown:
        commonest = Counter(reversed(unknown)).most_common(1)[0][0]
        return f"Name its figures in {heading}, as in columns = {{ {key} = {quoted(commonest)} }}."
    if key == "population":
        return "Use a table that counts people."
    return f'If all its figures are of one kind, say which in {heading}: measure = "qx", or "mx" or "lx".'


def sexes_in_names(paths: list[Path]) -> list[str | None]:
    """Give the sex that each file's name states, or None.

    A word states it. So does a letter, as in popF and popM, if another file has the other sex's letter.
    """
    # Find lone capitals that stand for a sex in some language. The M of "Med" (medium) or "Mx" (a rate) is none.
    letters = [re.findall(r"(?<![A-Z])[FMHWK](?![A-Z]|ed|x)", path.name.partition(".")[0]) for path in paths]
    known = sexes_among(letter for own in letters for letter in own)
    if set(known.values()) != set(SEXES):
        known = {}
    by_letter = [known.get(own[0]) if len(own) == 1 else None for own in letters]
    return [sex_named_in(path.stem) or letter for path, letter in zip(paths, by_letter)]


def _sex_of_file(
    workspace: Workspace,
    inputs: Inputs,
    section: AgeTable,
    heading: str,
    role: str,
    path: Path,
    own: list[Entry],
    declared: str | None,
    named: str | None,
) -> str | None:
    """Give the sex of all of a file's figures, or None if the figures give their own.

    `declared` is the sex that the study lists the file under, and `named` is the one in the file's name.
    """
    # `shared` says that the study lists the same files under both sexes.
    sexes, shared = {entry.sex for entry in own}, section.male and section.male == section.female
    if declared and declared not in sexes:
        if sexes & set(SEXES) and not shared:
            raise InputError(
                f"{inputs.place(heading)} {declared}: {inputs.name(path)} says that it is for the other sex. Swap"
                f" `male` and `female`."
            )
        if shared:
            workspace.warn(role, inputs.name(path), f"The same figures are used for both sexes in {heading}.")
        return declared
    if sexes == {None} and named in SEXES:
        return named
    if not sexes & set(SEXES):
        raise InputError(f"{inputs.name(path)} has no figures marked male or female{sex_advice(sexes, heading)}")
    return None


def sex_advice(sexes: set[str | None], heading: str) -> str:
    """Write the end of the error for a file with no known sexes: what it has instead, and what to do."""
    codes = sorted(sex for sex in sexes if sex and sex != "both")
    if len(codes) < len(SEXES):
        found = "it is for both together" if "both" in sexes else listing(codes) or "no sex is named"
        return f" ({found}). In {heading}, name a file for each under `male` and `female`, in place of `files`."
    likely = ["1", "2"] if {"1", "2"} <= set(codes) else codes[:2]
    male, female = (quoted(code) for code in likely)
    return (
        f" ({listing(codes)}). Say in {heading} which codes they have, as in sexes ="
        f" {{ male = {male}, female = {female} }}."
    )
