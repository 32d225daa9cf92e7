"""A user's tables of prevalence: which files they are, what conditions they hold, and their lines in a draft."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from chronic_db.constants import YOUNGEST_BEYOND
from chronic_db.demography.periods import period
from chronic_db.errors import InputError, listing
from chronic_db.formats import grid
from chronic_db.formats.files import Inputs
from chronic_db.prevalence_tables import kinds
from chronic_db.prevalence_tables.bands import Line
from chronic_db.prevalence_tables.figures import UNNAMED, TableFigure, read_figures
from chronic_db.prevalence_tables.read import read_lines
from chronic_db.records.conditions import named_by, reference_named_by
from chronic_db.records.labels import OPEN
from chronic_db.records.vocabulary import says, spaced
from chronic_db.store.workspace import Workspace
from chronic_db.study.request import toml_key, toml_value
from chronic_db.study.sources import PrevalenceTable

_LARGEST = 2**25  # bytes; a larger file is taken for a survey
_MOST_CONDITIONS = 6  # of one table, in a first draft
_INTO_OPEN_BAND = 10  # years of it that are modelled
_OLDEST_MODELLED = 89
_UNKNOWN = "condition"  # the name of one that nothing names


@dataclass
class TableDraft:
    name: str  # of the file, as the study will write it
    labels: dict[str, str | None] = field(default_factory=dict)  # as PrevalenceTable.labels
    lines: list[Line] = field(default_factory=list)
    year: float | None = None  # from the file's name
    to_do: list[str] = field(default_factory=list)

    @property
    def times(self) -> list[float | None]:
        own = {(line.period[0] + line.period[1] + 1) / 2 for line in self.lines if line.period}
        return [*sorted(own)] if own else [self.year]

    def reference(self, name: str) -> str | None:
        return reference_named_by(self.labels[name] or name)


def read_as_prevalence(
    workspace: Workspace, inputs: Inputs, path: Path, name: str, country: str | None
) -> TableDraft | None:
    if path.stat().st_size > _LARGEST:
        return None
    try:
        figures = read_figures(workspace, inputs, PrevalenceTable(files=[str(path)], condition=_UNKNOWN))
    except InputError:
        return None
    if not _is_of_prevalence(figures):
        return None
    draft = TableDraft(name)
    if years := period(spaced(path.name.partition(".")[0]), whole=False):
        draft.year = (years[0] + years[1] + 1) / 2
    for condition, label in _conditions(draft, figures).items():
        keys = {"conditions": {condition: label}} if label else {"condition": condition}
        section, aside = PrevalenceTable.model_validate({"files": name} | keys), Workspace(workspace.connection)
        try:
            draft.lines += read_lines(aside, section, figures, condition, country)
        except InputError as error:
            draft.to_do.append(str(error))
        draft.labels[condition] = label
        draft.to_do += [one["message"] for one in aside.findings if one["severity"] == "warning"]
    return draft


def _texts(figures: list[TableFigure]) -> list[str]:
    """Each label, heading and title, once."""
    columns = dict.fromkeys((one.entry.table, one.entry.column, one.entry.titles) for one in figures)
    above = [text for table, column, titles in columns for text in (*table.above(column), *titles)]
    labels = [text for names in dict.fromkeys(one.names for one in figures) for text in names]
    return [spaced(text) for text in dict.fromkeys([*above, *labels]) if text]


def _is_of_prevalence(figures: list[TableFigure]) -> bool:
    """Something must say so, since a table of people or of deaths is laid out alike. A survey has single ages."""
    texts, found = _texts(figures), {one.kind.name for one in figures}
    said = any(says(text, "prevalence") for text in texts)
    banded = [one.entry.age[0] < one.entry.age[1] for one in figures if isinstance(one.entry.age, tuple)]
    if not said and (any(says(text, "not_prevalence") for text in texts) or 2 * sum(banded) < len(banded)):
        return False
    shares = [one for one in figures if one.kind.name in (kinds.PREVALENCE, UNNAMED)]
    if len({(one.entry.age, one.sex, one.entry.period, one.names) for one in shares}) < len(shares) / 2:
        return False  # many rows are alike, as people are
    counted = kinds.CASES in found and bool(found & set(kinds.SIZES))
    has_unit = any(one.if_named.unit for one in shares)
    return (
        counted or (has_unit and not found & {kinds.POPULATION}) or (kinds.PREVALENCE in found and (said or has_unit))
    )


def _conditions(draft: TableDraft, figures: list[TableFigure]) -> dict[str, str | None]:
    """The known ones among its labels; failing that, the one that its title or its name speaks of."""
    labels = [text for text in dict.fromkeys(text for one in figures for text in one.names) if grid.is_word(text)]
    by_name: dict[str, list[str]] = {}
    for label in labels:
        if len(named := named_by(label)) == 1:
            by_name.setdefault(named[0], []).append(label)
    found: dict[str, str | None] = {}
    for name, own in by_name.items():
        totals = [label for label in own if re.match(r"(?i)(total|all)\b", label)]
        if len(totals or own) == 1:
            found[name] = (totals or own)[0]
        else:
            draft.to_do.append(f"to add {name}, say under `conditions` which is meant: {listing(own, 12)}")
    if found:
        return _with_references(draft, found)
    spoken_of = {name for text in _texts(figures) for name in named_by(text)}
    return {spoken_of.pop() if len(spoken_of) == 1 and not by_name else _UNKNOWN: None}


def _with_references(draft: TableDraft, found: dict[str, str | None]) -> dict[str, str | None]:
    """Those that have a reference hazard ratio are taken, if any have."""
    referred = [name for name, label in found.items() if reference_named_by(label or name)]
    kept = (referred or list(found))[:_MOST_CONDITIONS]
    if left := [str(label) for name, label in found.items() if name not in kept]:
        draft.to_do.append(f"it also has {listing(left, 12)}. Add any to `conditions`, with a `hazard_ratio`")
    return {name: found[name] for name in kept}


def table_lines(tables: list[TableDraft], surveyed: set[str]) -> list[str]:
    """The sections for the tables, and for those of their conditions that are not among the `surveyed`."""
    lines = []
    for table in tables:
        lines += ["", "[[prevalence]]", f"files = {toml_value([table.name])}"]
        if None in table.labels.values():
            name = next(iter(table.labels))
            remark = "TO DO: name it, here and below" if name == _UNKNOWN else "GUESS: from its title or its name"
            lines.append(f"condition = {toml_value(name)}  # {remark}")
        else:
            lines.append(f"conditions = {toml_value(table.labels)}  # GUESS: from its labels")
        if table.lines and not any(line.period for line in table.lines):
            undated = "# year = 2020.5  # TO DO: when it is for; 2020.5 is the middle of 2020"
            lines.append(f"year = {table.year}  # GUESS: from the file's name" if table.year else undated)
        lines += [f"# TO DO: {item}" for item in dict.fromkeys(table.to_do)]
    references = {name: table.reference(name) for table in tables for name in table.labels if name not in surveyed}
    for name, reference in references.items():
        lines += ["", f"[conditions.{toml_key(name)}]"]
        if reference:
            lines.append(f"hazard_ratio = {toml_value(reference)}  # GUESS: that of US adults; give a local one if any")
        else:
            lines.append("# hazard_ratio = 1.5  # TO DO: how much sooner people with it die, from a cohort study")
    return lines


def table_ages(tables: list[TableDraft]) -> tuple[int, int] | None:
    """The adult ages that the tables show, in whole five-year groups."""
    bands = [[line.ages for line in table.lines] for table in tables if table.lines]
    if not bands:
        return None
    first = max(YOUNGEST_BEYOND, min(min(own)[0] for own in bands))
    ends = [max(start + _INTO_OPEN_BAND if last == OPEN else last + 1 for start, last in own) for own in bands]
    end = min(*ends, _OLDEST_MODELLED + 1)
    return first, first + max((end - first) // 5, 2) * 5 - 1
