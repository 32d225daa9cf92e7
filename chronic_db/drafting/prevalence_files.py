"""Tell which of a user's files are tables of prevalence and what conditions they hold, and write their lines."""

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
    """This holds what `init` found in one table of prevalence, and what it leaves for the user to do."""

    name: str  # of the file, as the study will write it
    labels: dict[str, str | None] = field(default_factory=dict)  # as PrevalenceTable.labels
    lines: list[Line] = field(default_factory=list)
    year: float | None = None  # from the file's name
    to_do: list[str] = field(default_factory=list)

    @property
    def times(self) -> list[float | None]:
        """List the middle of each period in the table. If it states none, give the year from its name, or [None]."""
        middles = {(line.period[0] + line.period[1] + 1) / 2 for line in self.lines if line.period}
        return [*sorted(middles)] if middles else [self.year]

    def reference(self, name: str) -> str | None:
        """Name the reference hazard ratio that suits one of the table's conditions, if any does."""
        return reference_named_by(self.labels[name] or name)


def read_as_prevalence(
    workspace: Workspace, inputs: Inputs, path: Path, name: str, country: str | None
) -> TableDraft | None:
    """Read a file as a table of prevalence, or give None if it is no such table.

    Each condition is read as a build would read it, and any error or warning becomes a TO DO.
    """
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
        section = PrevalenceTable.model_validate({"files": name} | keys)
        aside = Workspace(workspace.connection)  # This collects the findings of this condition alone.
        try:
            draft.lines += read_lines(aside, section, figures, condition, country)
        except InputError as error:
            draft.to_do.append(str(error))
        draft.labels[condition] = label
        draft.to_do += [finding["message"] for finding in aside.findings if finding["severity"] == "warning"]
    return draft


def _texts(figures: list[TableFigure]) -> list[str]:
    """List each label, heading and title that the figures have, once."""
    columns = dict.fromkeys((figure.entry.table, figure.entry.column, figure.entry.titles) for figure in figures)
    above = [text for table, column, titles in columns for text in (*table.above(column), *titles)]
    labels = [text for names in dict.fromkeys(figure.names for figure in figures) for text in names]
    return [spaced(text) for text in dict.fromkeys([*above, *labels]) if text]


def _is_of_prevalence(figures: list[TableFigure]) -> bool:
    """Say whether a file's figures are prevalences.

    Something must show it, since a table of people or of deaths is laid out alike: the word itself, a unit such as per
    cent, or cases beside the size of their group. A survey is told apart by its single ages and its repeated rows.
    """
    texts = _texts(figures)
    kinds_seen = {figure.kind.name for figure in figures}
    says_prevalence = any(says(text, "prevalence") for text in texts)
    if not says_prevalence:
        ages = [figure.entry.age for figure in figures if isinstance(figure.entry.age, tuple)]
        bands = [(first, last) for first, last in ages if first < last]
        if any(says(text, "not_prevalence") for text in texts) or len(bands) < len(ages) / 2:
            return False
    # An UNNAMED figure is under a heading that was not understood, which may be a condition's name.
    shares = [figure for figure in figures if figure.kind.name in (kinds.PREVALENCE, UNNAMED)]
    groups = {(share.entry.age, share.sex, share.entry.period, share.names) for share in shares}
    if len(groups) < len(shares) / 2:
        return False  # Many rows are alike, as people are.
    if kinds.CASES in kinds_seen and kinds_seen & set(kinds.SIZES):
        return True
    # `if_named` is what such a figure would then be, with any unit that the table gives it.
    has_unit = any(share.if_named.unit for share in shares)
    if has_unit and kinds.POPULATION not in kinds_seen:
        return True
    return kinds.PREVALENCE in kinds_seen and (says_prevalence or has_unit)


def _conditions(draft: TableDraft, figures: list[TableFigure]) -> dict[str, str | None]:
    """Give the table's conditions by name, each with its label in the table.

    They are the known conditions among its labels. Where several labels name one, a lone total is taken, or else the
    draft gets a TO DO. Failing any, there is one condition with no label, named from the table's titles if possible.
    """
    labels = [text for text in dict.fromkeys(text for figure in figures for text in figure.names) if grid.is_word(text)]
    by_name: dict[str, list[str]] = {}
    for label in labels:
        if len(named := named_by(label)) == 1:
            by_name.setdefault(named[0], []).append(label)
    chosen: dict[str, str | None] = {}
    for name, its_labels in by_name.items():
        totals = [label for label in its_labels if re.match(r"(?i)(total|all)\b", label)]
        if len(totals or its_labels) == 1:
            chosen[name] = (totals or its_labels)[0]
        else:
            draft.to_do.append(f"to add {name}, say under `conditions` which is meant: {listing(its_labels, 12)}")
    if chosen:
        return _with_references(draft, chosen)
    spoken_of = {name for text in _texts(figures) for name in named_by(text)}
    return {spoken_of.pop() if len(spoken_of) == 1 and not by_name else _UNKNOWN: None}


def _with_references(draft: TableDraft, found: dict[str, str | None]) -> dict[str, str | None]:
    """Keep a few of the conditions `found` (labels by name), and give the draft a TO DO about the rest.

    If any have a reference hazard ratio, which is a ratio of death that comes with the program, only those are kept.
    """
    referred = [name for name, label in found.items() if reference_named_by(label or name)]
    kept = (referred or list(found))[:_MOST_CONDITIONS]
    if left := [str(label) for name, label in found.items() if name not in kept]:
        draft.to_do.append(f"it also has {listing(left, 12)}. Add any to `conditions`, with a `hazard_ratio`")
    return {name: found[name] for name in kept}


def table_lines(tables: list[TableDraft], surveyed: set[str]) -> list[str]:
    """Write the sections for the tables, and for those of their conditions that are not among the `surveyed`."""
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
    """Give the first and last adult age to model from the tables, as two or more whole five-year groups.

    They run from the youngest age in any table to the oldest that every table reaches. With no tables, give None.
    """
    bands = [[line.ages for line in table.lines] for table in tables if table.lines]
    if not bands:
        return None
    youngest = min(start for of_table in bands for start, _ in of_table)
    first = max(YOUNGEST_BEYOND, youngest)
    end = _OLDEST_MODELLED + 1  # the first age that is left out
    for of_table in bands:
        # An open band, such as 75+, is taken to reach only a set number of years past its start.
        table_end = max(start + _INTO_OPEN_BAND if last == OPEN else last + 1 for start, last in of_table)
        end = min(end, table_end)
    groups = max((end - first) // 5, 2)
    return first, first + groups * 5 - 1
