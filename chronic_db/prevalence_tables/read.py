"""Read a study's tables of prevalence into the rows of `table_row`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from chronic_db.constants import OLDEST, YOUNGEST_BEYOND
from chronic_db.demography.periods import Period, period_label
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.prevalence_tables.amounts import amounts
from chronic_db.prevalence_tables.bands import Line, each_person_once
from chronic_db.prevalence_tables.choosing import choose
from chronic_db.prevalence_tables.coverage import in_series
from chronic_db.prevalence_tables.figures import ROLE, TableFigure, read_figures
from chronic_db.prevalence_tables.wholes import whole_among
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import PrevalenceTable


def read_tables(workspace: Workspace, study: Study, inputs: Inputs) -> list[Row]:
    """Read every [[prevalence]] section into rows. Each row has the number of its section, as `table_id`."""
    rows = []
    # Rows of people younger than the modelled ages still inform the curve over age, unless they are children's.
    youngest = min(study.age_span[0], YOUNGEST_BEYOND)
    for number, section in enumerate(study.prevalence):
        if not (names := [name for name in section.labels if name in study.bit_order]):
            continue
        figures = read_figures(workspace, inputs, section)
        # The Global Burden of Disease's figures are a model's estimates, unless the study says otherwise.
        modelled = figures[0].is_gbd if section.modelled is None else section.modelled
        for name in names:
            lines = read_lines(workspace, section, figures, name, study.country)
            about = {"table_id": number, "source": _source(study, number), "condition": name, "modelled": modelled}
            rows += [about | _row(section, line) for line in lines if line.ages[1] >= youngest]
            if not any(row["condition"] == name and row["table_id"] == number for row in rows):
                raise InputError(f"{section.name}: all its rows for {name} are of people younger than the model's.")
    _require_years(study, inputs, rows)
    # Sections that are parts or years of one table are given the same `source`.
    return in_series(workspace, study, rows)


def _source(study: Study, number: int) -> str:
    """Name a section as the study does, or else by its files, with its number if another has the same name."""
    names = [
        section.source or ", ".join(Path(file).name for file in (*section.files, *section.male, *section.female))
        for section in study.prevalence
    ]
    is_alone = study.prevalence[number].source or names.count(names[number]) == 1
    return names[number] if is_alone else f"{names[number]} ({number + 1})"


def read_lines(
    workspace: Workspace, section: PrevalenceTable, figures: list[TableFigure], name: str, country: str | None
) -> list[Line]:
    """Give one condition's rows from a section's figures, with everybody's under the subgroup `all`."""
    found = amounts(workspace, section, choose(workspace, section, figures, name, country), name)
    lines = _in_its_year(workspace, section, each_person_once(workspace, section.name, name, found))
    return _with_everybody(workspace, section, lines)


def _in_its_year(workspace: Workspace, section: PrevalenceTable, lines: list[Line]) -> list[Line]:
    """Keep the rows of the section's `year`, if it gives one and the table has several. Otherwise keep them all.

    Where the table has one period and `year` lies outside it, the study's word is taken, with a warning.
    """
    periods = sorted({line.period for line in lines if line.period})
    if section.year is None or len(periods) < 2:
        if periods and not all(line.period for line in lines):
            raise InputError(f"{section.name}: only some of its rows have a year. Give each file a section of its own.")
        if periods and section.year is not None and not periods[0][0] <= section.year <= periods[0][1] + 1:
            message = (
                f"It says that it is for {period_label(periods[0])}, and was taken to be for {section.year:g}. Remove"
                f" `year` from {section.heading} if the table is right."
            )
            workspace.warn(f"{ROLE}_file", section.name, message)
        return lines
    own = [line for line in lines if line.period and line.period[0] <= section.year < line.period[1] + 1]
    if not own:
        raise InputError(
            f"{section.name} has no figures for {section.year:g}, only for {listing(map(period_label, periods))}."
            f" Remove `year` from {section.heading} to use them all, or give one of them."
        )
    return own


def _time(section: PrevalenceTable, period: Period | None) -> float | None:
    """Give the time that a row is for: the middle of its own period, unless the section's `year` says otherwise."""
    if period and (section.year is None or section.year in range(period[0], period[1] + 1)):
        # A period runs to the end of its last year, so the middle of 2019 is 2019.5.
        return (period[0] + period[1] + 1) / 2
    return section.year


def _row(section: PrevalenceTable, line: Line) -> Row:
    whose = {"subgroup": line.subgroup, "sex": line.sex, "year": _time(section, line.period)}
    return whose | {"age": min(line.ages[0], OLDEST), "last_age": min(line.ages[1], OLDEST)} | line.amount._asdict()


def _with_everybody(workspace: Workspace, section: PrevalenceTable, lines: list[Line]) -> list[Line]:
    """Put the rows for everybody under the subgroup `all`. A table that has none gets the sums of its subgroups."""
    labels = list(dict.fromkeys(line.subgroup for line in lines if line.subgroup))
    if not labels:
        return [replace(line, subgroup="all") for line in lines]
    if section.everybody not in (None, "all", *labels):
        raise InputError(f"{section.name} has no subgroup {section.everybody}, only {listing(labels)}. Correct it.")
    cells: dict[tuple[object, ...], list[Line]] = {}
    for line in lines:
        cells.setdefault((line.sex, line.period, line.ages), []).append(line)
    # To find a subgroup that is the sum of the rest, compare their populations in the sex, period and ages that has
    # most subgroups, and their mean prevalences over all that have as many.
    fullest = max(cells.values(), key=len)
    counted = {str(one.subgroup): f"{one.amount.population:f}" for one in fullest if one.amount.population > 0}
    complete = [line for own in cells.values() if len(own) == len(fullest) for line in own]
    means = {one: np.mean([line.amount.prevalence for line in complete if line.subgroup == one]) for one in counted}
    whole = section.everybody or whole_among(labels, counted, {label: float(mean) for label, mean in means.items()})
    if whole and not section.everybody:
        message = f'Its subgroup "{whole}" was taken for everybody. If it is only one of them, say everybody = "all".'
        workspace.note(f"{ROLE}_file", section.name, message)
    lines = [replace(line, subgroup="all") if line.subgroup in (whole, None) else line for line in lines]
    if any(line.subgroup == "all" for line in lines):
        return lines
    return lines + _sums(workspace, section, list(cells.values()), labels)


def _sums(workspace: Workspace, section: PrevalenceTable, cells: list[list[Line]], labels: list[str]) -> list[Line]:
    """Make a row for everybody from each cell (a sex, period and band of ages) that has all the subgroups.

    With w each subgroup's share of the population, or of the sample if any population is unknown, the prevalence is
    sum(w p), and the effective sample size is 1 / sum(w^2 / n).
    """
    by_sample = any(not line.amount.population > 0 for cell in cells for line in cell)
    sums = []
    for cell in cells:
        if len(cell) != len(labels):
            continue
        prevalence, _, _, people, population, rounding = np.array([line.amount for line in cell]).T
        weights = people if by_sample else population
        shares = weights / weights.sum()
        whole = cell[0].amount._replace(
            prevalence=shares @ prevalence,
            low=np.nan,
            high=np.nan,
            people=1 / (shares**2 / people).sum(),
            population=population.sum(),
            rounding=shares @ rounding,
        )
        sums.append(replace(cell[0], subgroup="all", amount=whole))
    if not sums or any(np.isnan(line.amount.prevalence) for line in sums):
        raise InputError(
            f"{section.name}: none of its subgroups ({listing(labels)}) is called a total, and it does not say how many"
            " people each has. Add rows whose subgroup is `all`, or a column of their populations. Only if one of them"
            f" does stand for all the rest, name it as `everybody` in {section.heading}."
        )
    weighed = "their samples, which may not be their shares of the people" if by_sample else "their populations"
    report = workspace.warn if by_sample else workspace.note
    report(f"{ROLE}_file", section.name, f"It has no rows for everybody, so its subgroups were added up, by {weighed}.")
    return sums


def _require_years(study: Study, inputs: Inputs, rows: list[Row]) -> None:
    """Refuse a source with no year, if the other sources are of several different years."""
    years = {row["year"] for row in rows} | {wave.year for wave in study.survey}
    if rows and None in years and len(years) > 2:
        undated = [study.prevalence[row["table_id"]].heading for row in rows if row["year"] is None]
        undated += [f'[[survey]] "{wave.name}"' for wave in study.survey if wave.year is None]
        raise InputError(
            f"{inputs.place(undated[0])}: the other sources have years, and this has none. Give its `year`."
        )
