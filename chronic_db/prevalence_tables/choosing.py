"""Which of a table's figures are one condition's: one of each kind for a subgroup, sex, year and band of ages."""

import re
from collections import Counter
from collections.abc import Iterable

from chronic_db.constants import SEXES
from chronic_db.demography.age_groups import STRANGE, UNKNOWN
from chronic_db.demography.clashes import table_advice
from chronic_db.demography.periods import Period
from chronic_db.errors import InputError, listing, quoted, suggestion
from chronic_db.formats import grid
from chronic_db.prevalence_tables import kinds
from chronic_db.prevalence_tables.figures import ROLE, UNNAMED, TableFigure
from chronic_db.prevalence_tables.wholes import adds_up_answers, mean_shares, of_answer, whole_among, yes_among
from chronic_db.records.conditions import means_another, named_by
from chronic_db.records.labels import Band
from chronic_db.records.section import row_test
from chronic_db.records.vocabulary import folded, spaced
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import PrevalenceTable

Whose = tuple[str | None, str, Period | None, Band]  # subgroup, sex, period and ages as written
Chosen = dict[Whose, dict[str, TableFigure]]  # and then by kind

_PASSED_OVER = (UNNAMED, kinds.OF_COUNTS, kinds.STANDARDISED, kinds.NOT_PREVALENCE, kinds.DISTRIBUTION)


def choose(
    workspace: Workspace, section: PrevalenceTable, figures: list[TableFigure], name: str, country: str | None
) -> Chosen:
    """Pick the figures of the condition `name`: one of each kind for each subgroup, sex, period and band of ages."""
    label = section.labels[name]
    own = _labelled(section, figures, label) if label else _named(workspace, section, figures, name)
    usable = [one for one in own if one.kind.name not in _PASSED_OVER and isinstance(one.entry.age, tuple)]
    usable = [one for one in usable if one.sex in (*SEXES, "both")]
    if not any(one.kind.name in (kinds.PREVALENCE, kinds.CASES) for one in usable):
        raise InputError(f"{section.name}: {_why_none(section, own, name)}")
    _account(workspace, section, own)
    usable = _in_one_unit(usable)
    # Figures clash if they are of one kind, for the same people, and differ. Each round drops some rows, or raises.
    while clashing := _first_clash(usable):
        usable = _narrowed(workspace, section, usable, clashing, name, country)
    chosen: Chosen = {}
    for one in usable:
        chosen.setdefault(_whose(one), {}).setdefault(one.kind.name, one)
    return chosen


def _whose(one: TableFigure) -> Whose:
    """Give whom a figure is for: its subgroup, sex, period and band of ages."""
    assert isinstance(one.entry.age, tuple)
    return one.entry.subgroup, str(one.sex), one.entry.period, one.entry.age


def _bare(text: str) -> str:
    """Strip a text of footnote letters and of differences in case and spacing, so that it can be compared.

    "Diabetes_Mellitus(a)" becomes "diabetes mellitus".
    """
    return " ".join(folded(spaced(re.sub(r"(\(\w\))+$", "", text.strip()))).split())


def _is_called(one: TableFigure, label: str) -> bool:
    """Say whether a figure's row, heading or sheet has a label: "Diabetes" and "diabetes_low" both have "diabetes"."""
    if label in map(_bare, one.names):
        return True
    # A longer heading counts if the rest is a few words for a kind of figure. "Prediabetes" is another thing.
    holding = (text for text in one.headed if label in _bare(text) and not means_another(text, label))
    rests = (_bare(heading).replace(label, "", 1) for heading in holding)
    return any(kinds.is_understood(rest.strip(" ,:()")) and len(rest.split()) <= 3 for rest in rests)


def _called(figures: list[TableFigure], label: str) -> list[TableFigure]:
    """List the figures that have a label. If none counts people, add the counts that all the conditions share."""
    # Many figures have the same row labels, headings and sheet, so one of each is tested.
    verdicts = {one.names: one for one in figures}
    called = {names for names, one in verdicts.items() if _is_called(one, _bare(label))}
    own = [one for one in figures if one.names in called]
    # A figure under "diabetes_low" takes its kind from the rest of that heading, unless its table has that kind
    # already.
    plain = {(one.entry.table, one.kind.name) for one in own}
    named = (_as_named(one, _bare(label)) for one in own)
    own = [one if (one.entry.table, new.kind.name) in plain else new for one, new in zip(own, named)]
    if any(map(_is_size, own)):
        return own
    # A count of people is shared if it is in one of the condition's rows, or in a row with no label of its own.
    rows, tables = {(one.entry.table, one.entry.row) for one in own}, {one.entry.table for one in own}
    sizes = (one for one in figures if _is_size(one) and one.entry.table in tables)
    return own + [one for one in sizes if (one.entry.table, one.entry.row) in rows or not one.labels]


def _is_size(one: TableFigure) -> bool:
    return one.kind.name in kinds.SIZES


def _as_named(one: TableFigure, label: str) -> TableFigure:
    """Give an unnamed figure its kind, from what is left of its heading without the condition's `label`.

    A figure is unnamed if its heading was not understood. Under "diabetes_low" it becomes a lower limit. Under a bare
    "Diabetes" it takes `if_named`, the kind that its other headings and titles suggest.
    """
    if one.kind.name != UNNAMED or not (heading := next((own for own in one.headed if label in _bare(own)), None)):
        return one
    role = kinds.role(_bare(heading).replace(label, "", 1).strip(" ,:()"))
    return one._replace(kind=one.if_named._replace(name=role or one.if_named.name))


def _labelled(section: PrevalenceTable, figures: list[TableFigure], label: str) -> list[TableFigure]:
    """List the figures that have the label which the study gives, or raise an error that offers other labels."""
    if own := _called(figures, label):
        return own
    names = [text for text in _all_names(figures) if grid.is_word(text)]
    holding = [text for text in names if _bare(label) in _bare(text)]
    hint = f" It has {listing(map(quoted, holding))}." if holding else suggestion(label, names)
    raise InputError(
        f"{section.name}: no figures are labelled {quoted(label)}.{hint or f' Its labels include {listing(names)}.'}"
        f" Correct `conditions` in {section.heading}."
    )


def _all_names(figures: Iterable[TableFigure]) -> list[str]:
    """List, once each, the row labels, headings and names of sheets that may name some figures' condition."""
    return list(dict.fromkeys(text for names in dict.fromkeys(one.names for one in figures) for text in names if text))


def _named(workspace: Workspace, section: PrevalenceTable, figures: list[TableFigure], name: str) -> list[TableFigure]:
    """List the figures of a condition that the study gives no label for: those with its very name, or else all.

    It warns if the whole table is taken and its labels speak of another condition.
    """
    own = _called(figures, name)
    if any(one.kind.name in (kinds.PREVALENCE, kinds.CASES) for one in own):
        return own
    # These are the well-known conditions that the table's labels speak of.
    named = {known for text in _all_names(figures) for known in named_by(text)}
    if named & set(named_by(name)):
        return figures
    if others := [text for text in _all_names(figures) if means_another(text, name)]:
        message = f"It is read for {name}, but its labels say {listing(map(quoted, others))}."
        workspace.warn(f"{ROLE}_file", section.name, message)
    elif named and named_by(name):
        message = f"It is read for {name}, but its labels speak of {listing(sorted(named)).replace('_', ' ')}."
        workspace.warn(f"{ROLE}_file", section.name, message)
    return figures


def _why_none(section: PrevalenceTable, own: list[TableFigure], name: str) -> str:
    """Write the error for a condition with no usable prevalence or cases, from the kinds of figure that it has."""
    found = {one.kind.name for one in own if isinstance(one.entry.age, tuple)}
    if kinds.NOT_PREVALENCE in found:
        return (
            f"its figures for {name} are of incidence, deaths or the like, by its labels or its name, and not of"
            " prevalence. Use a table of the people who have the condition."
        )
    if kinds.DISTRIBUTION in found:
        return f"its figures for {name} share out the cases among the ages. Use the share of each age who have it."
    if kinds.STANDARDISED in found:
        return f"its figures for {name} are age-standardised. Use the crude ones for each age group."
    unnamed = dict.fromkeys(one.entry.table.heading(one.entry.column) for one in own if one.kind.name == UNNAMED)
    if unnamed:
        return (
            f"no heading says that it is a prevalence or a number of cases. It has {listing(unnamed)}. Name the one for"
            f" {name} in {section.heading}, as in columns = {{ prevalence = {quoted(next(iter(unnamed)))} }}."
        )
    return f"it has no prevalence or cases of {name} by age, only {listing(sorted(found)) or 'totals'}. Use another."


def _account(workspace: Workspace, section: PrevalenceTable, own: list[TableFigure]) -> None:
    """Say which of a condition's figures are not used, other than totals."""
    passed: dict[str, Counter[str]] = {}
    for one in (one for one in own if grid.is_figure(one.entry.text)):
        if one.kind.name in (kinds.STANDARDISED, kinds.NOT_PREVALENCE, kinds.DISTRIBUTION):
            passed.setdefault("their kind", Counter())[one.kind.name] += 1
        elif one.kind.name == UNNAMED:
            heading = one.entry.table.heading(one.entry.column)
            passed.setdefault("a heading that was not used", Counter())[quoted(heading)] += 1
        elif one.sex not in (*SEXES, "both"):
            passed.setdefault("no known sex", Counter())[quoted(one.sex or "")] += 1
        elif one.entry.age in (STRANGE, UNKNOWN):
            passed.setdefault("no known age", Counter())[quoted(one.entry.age_label)] += 1
    for why, labels in passed.items():
        report = workspace.warn if why.startswith("no known") else workspace.note
        shown = listing((f"{label} ({count:,})" for label, count in labels.most_common()), 6)
        report(f"{ROLE}_file", section.name, f"{labels.total():,} figures were passed over, for {why}: {shown}.")


def _in_one_unit(usable: list[TableFigure]) -> list[TableFigure]:
    """Where a file gives its shares in several units, keep those per the most people, such as per 100,000."""
    units: dict[str, set[float]] = {}
    for one in usable:
        if one.kind.name == kinds.PREVALENCE and one.kind.unit:
            units.setdefault(one.entry.table.sheet.file, set()).add(one.kind.unit)
    # A unit is a multiplier, such as 0.01 for per cent, so the smallest is the one per the most people.
    others = {(file, unit) for file, own in units.items() for unit in own - {min(own)}}
    return [
        one
        for one in usable
        if one.kind.name not in kinds.ON_ITS_SCALE or (one.entry.table.sheet.file, one.kind.unit) not in others
    ]


def _first_clash(usable: list[TableFigure]) -> list[TableFigure]:
    """Find a set of differing figures of one kind for the same people, prevalences first.

    It is empty if none differ.
    """
    rivals: dict[tuple[Whose, str], list[TableFigure]] = {}
    for one in usable:
        rivals.setdefault((_whose(one), one.kind.name), []).append(one)
    clashing = (own for own in rivals.values() if len({one.entry.text for one in own}) > 1)
    return min(clashing, key=lambda own: own[0].kind.name != kinds.PREVALENCE, default=[])


def _narrowed(
    workspace: Workspace,
    section: PrevalenceTable,
    usable: list[TableFigure],
    rivals: list[TableFigure],
    name: str,
    country: str | None,
) -> list[TableFigure]:
    """Narrow the `usable` figures by a column that tells the clashing `rivals` apart, or raise an error.

    The rows kept are those of the answer "yes", or else of the study's country, or else of everybody.
    """
    first = rivals[0]
    if all(one.entry.table is first.entry.table for one in rivals):
        for place in _differing(rivals):
            values = list(dict.fromkeys(one.labels[place] for one in rivals))
            by = f"Of its rows by {first.entry.table.heading(place)}"
            if yes := yes_among(usable, place, values):
                report = workspace.note if first.kind.name == kinds.PREVALENCE else workspace.warn
                report(f"{ROLE}_file", section.name, f"{by}, those for {quoted(yes)} were taken to have {name}.")
                return of_answer(usable, place, yes)
            whole = whole_among(values, _populations(usable, first, place), mean_shares(usable, place))
            # A total of several conditions, or of the answers to a question, is not everybody's prevalence.
            if whole and (any(map(named_by, values)) or adds_up_answers(usable, place, whole)):
                whole = None
            if whole := next((value for value in values if country and _bare(value) == _bare(country)), whole):
                workspace.note(f"{ROLE}_file", section.name, f"{by}, those for {quoted(whole)} were used.")
                return [one for one in usable if one.labels.get(place, whole) == whole]
    other = next(one for one in rivals if one.entry.text != first.entry.text)
    who = "both sexes" if first.sex == "both" else f"{first.sex}s"
    raise InputError(
        f"{other.entry.table.sheet.name}, row {other.entry.row + 1}: a second {first.kind.name} for {who} aged"
        f" {other.entry.age_label}, {other.entry.text} against {first.entry.text} in {first.entry.table.sheet.name},"
        f" row {first.entry.row + 1}. {_way_out(section, first, other, rivals, name)}"
    )


def _differing(rivals: list[TableFigure]) -> list[int]:
    """List the columns of labels that tell some figures of one table apart. Words come before codes."""
    places = [place for place in rivals[0].labels if len({one.labels.get(place) for one in rivals}) > 1]
    return sorted(places, key=lambda place: grid.is_figure(rivals[0].labels[place]))


def _populations(usable: list[TableFigure], like: TableFigure, place: int) -> dict[str, str]:
    """Give the population, as text, of each label in the column `place`, for the same people and years as `like`."""
    alike = (one for one in usable if one.kind.name == kinds.POPULATION and _whose(one) == _whose(like))
    return {one.labels[place]: one.entry.text for one in alike if place in one.labels}


def _way_out(
    section: PrevalenceTable, first: TableFigure, other: TableFigure, rivals: list[TableFigure], name: str
) -> str:
    """Advise how to pick one of two clashing figures, by where they differ: in file, sheet, table, column or row."""
    one, two, heading = first.entry.table, other.entry.table, section.heading
    if one.sheet.file != two.sheet.file:
        return "Give each of the two files a [[prevalence]] of its own, with its `year`."
    if one is not two:
        return table_advice(one, two, (rival.entry.table for rival in rivals), heading)
    if first.entry.row == other.entry.row:
        apart = [text for text in one.above(first.entry.column) if text not in one.above(other.entry.column)]
        said = (
            f"They are under {quoted(one.heading(first.entry.column))} and {quoted(one.heading(other.entry.column))}."
        )
        if not apart:
            return f"{said} Remove one of the two columns."
        return f"{said} Pick one in {heading}, as in columns = {{ {first.kind.name} = {quoted(apart[0])} }}."
    rivals = [rival for rival in rivals if rival.entry.table is one]
    if not (places := _differing(rivals)):
        return "Nothing tells them apart, so they contradict each other. Remove one, or leave it out with `where`."
    values = list(dict.fromkeys(rival.labels[places[0]] for rival in rivals))
    likeliest = next((value for value in values if set(named_by(value)) & set(named_by(name))), values[0])
    if not one.block.labels[places[0]]:
        return (
            f"They are labelled {listing(map(quoted, values))}. In {heading}, say which is meant: conditions ="
            f" {{ {name} = {quoted(likeliest)} }}, in place of `condition`."
        )
    column = one.block.labels[places[0]][0]
    return (
        f"They differ in {column} ({listing(values, 5)}), so pick the one that you want in {heading}: try where ="
        f" {row_test({column: likeliest}, section.where)}."
    )
