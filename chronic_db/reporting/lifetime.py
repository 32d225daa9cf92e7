"""The report's account of the stationary model.

Here `effects` are the rows of `report_effect` for everybody: one for each scenario, sex and measure.
"""

from itertools import groupby
from typing import Any

from chronic_db.records.labels import age_label
from chronic_db.reporting.figures import DEAD, HEALTHY, ONE, SEVERAL, Cell, Column, Figure, Table, crosstab, estimate
from chronic_db.reporting.gains import (
    APPRAISAL_ONLY,
    best_gains,
    by_sex,
    of_measures,
    ranking_figure,
    scenario_table,
    services_part,
)
from chronic_db.reporting.source import Source
from chronic_db.reporting.subgroups import side_by_side
from chronic_db.reporting.words import number
from chronic_db.reporting.workings import fit_figure, matrix_figure, papers_tables, published_tables
from chronic_db.store.connection import Row

_WORTH_A_ROW = 0.05  # Sullivan's figure is shown only if it differs from the model's by this many years.
_BANDS_UP_TO = 6  # conditions with a band of their own in the chart of the cohort


def lifetime(source: Source) -> dict[str, Any] | None:
    """Gather what the templates show of the stationary model, or None if it did not run.

    That model follows one generation for life at one year's rates. `effects` has a row for each scenario, sex and
    measure, and the subgroup "all" is everybody. Each key of the result is a name that the templates use.
    """
    settings = source.rows("stationary_setting")
    if not settings:
        return None
    setting = settings[0]
    conditions = [row for row in source.conditions if row["in_stationary"]]
    effects_with_subgroups = source.rows("report_effect")
    effects = [row for row in effects_with_subgroups if row["subgroup"] == "all"]
    baseline = [row for row in effects if row["scenario"] == "baseline"]
    risks = source.rows("report_risk")
    return {
        "setting": setting,
        "conditions": [source.labels[row["condition"]] for row in conditions],
        "expectancies": by_sex(baseline),
        "sullivan": [row for row in source.rows("report_sullivan") if row["value"]],
        "risks": [list(rows) for _, rows in groupby(risks, lambda row: row["condition"])],
        "gains": best_gains(effects),
        "cohort": _cohort(source, setting, [row["condition"] for row in conditions]),
        "expectancy_table": _expectancies(source, setting, baseline),
        "risk_table": _risks(source, setting, risks),
        "episodes": _episodes(source, setting, baseline),
        "textbook": _textbook(source),
        "incidence": _incidence(source, setting),
        "lead": _where_rates_lead(source, setting),
        "years_lost": _years_lost(source, setting),
        "only": conditions[0]["words"],  # The summary names the condition if there is only one.
        "ranking": ranking_figure(source, setting, effects),
        "scenario_table": scenario_table(source, setting, effects),
        "services": services_part(source, setting, effects),
        "subgroups": side_by_side(source, setting, effects_with_subgroups),
        "fit": fit_figure(source),
        "matrix": matrix_figure(source, setting),
        "papers": papers_tables(source, setting),
        "published": published_tables(source),
    }


def _cohort(source: Source, setting: Row, conditions: list[str]) -> Figure:
    """Chart the shares of a cohort who are healthy, ill and dead at each age, as stacked bands."""
    say, common = source.say.lifetime, source.say.common
    each_has_a_band = len(conditions) <= _BANDS_UP_TO
    bands = _bands(source, conditions, each_has_a_band)
    labels = {band: label for band, label, _ in bands}
    colours = {label: colour for _, label, colour in bands}
    rows = [
        row | {"panel": source.people[row["sex"]], "series": labels[row["band"]]}
        for row in source.rows("report_cohort", apart=each_has_a_band)
    ]
    columns = [
        Column("panel", common.sex()),
        Column("series", common.state()),
        Column("x", common.age(), 1),
        Column("y", common.share_of_cohort(), 2),
    ]
    title = say.cohort_title(ages=age_label(setting["first_age"], setting["first_age"] + setting["step"] - 1))
    note = say.cohort_note(starts_healthy=setting["start"] == "healthy")
    return Figure("cohort", "stack", title, note, columns, rows, colours, legend=True)


def _bands(source: Source, conditions: list[str], each_has_a_band: bool) -> list[tuple[str, str, str]]:
    """List the bands of the cohort's chart in order, each as its name in `report_cohort`, its label and its colour.

    Bands "0", "1" and "2" are the people with no condition, with one, and with two or more. With `each_has_a_band`,
    those with just one are split by which it is.
    """
    say = source.say.lifetime
    has_several = len(conditions) > 1
    bands = [("0", say.healthy(), HEALTHY)]
    if each_has_a_band:
        for condition in conditions:
            label = source.labels[condition]
            bands.append((condition, say.alone(condition=label) if has_several else label, source.colours[label]))
    else:
        bands.append(("1", say.one_condition(), ONE))
    if has_several:
        bands.append(("2", say.two_or_more(), SEVERAL))
    bands.append(("dead", say.dead(), DEAD))
    return bands


def _expectancies(source: Source, setting: Row, baseline: list[Row]) -> Table:
    """Tabulate the years ahead at the first age, with Sullivan's healthy years if they differ from the model's.

    `baseline` has the model's figure for each sex and measure. Sullivan's method applies today's prevalence to the life
    table, whereas the model follows a generation through today's rates.
    """
    say = source.say.lifetime
    measures = [name for name in source.measures_in("years") if name not in APPRAISAL_ONLY]
    rows: list[Row] = [row | {"label": source.measure(row["measure"])} for row in of_measures(baseline, measures)]
    healthy_years = {row["sex"]: row["value"] for row in rows if row["measure"] == "healthy_years"}
    sullivan = source.rows("report_sullivan")
    sullivan_agrees = all(abs((row["value"] or 0) - healthy_years[row["sex"]]) < _WORTH_A_ROW for row in sullivan)
    if not sullivan_agrees:
        rows += [row | {"label": say.sullivan(today=source.today)} for row in sullivan if row["value"]]
    return crosstab(
        say.expectancies_title(first_age=setting["first_age"], today=source.today),
        [""],
        rows,
        down=lambda row: [row["label"]],
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "value", 1),
        note=say.expectancies_note(has_sullivan=not sullivan_agrees, starts_healthy=setting["start"] == "healthy"),
    )


def _risks(source: Source, setting: Row, risks: list[Row]) -> Table:
    """Tabulate the chance of getting each condition, with the age at onset and the years lived with it.

    `risks` has a row for each condition and sex, where `risk` is a share that runs to the age `to_age`. If that is past
    the surveyed ages, it is a lifetime risk, and the risk within the surveyed ages stands beside it.
    """
    say, common = source.say.lifetime, source.say.common
    is_for_life = risks[0]["to_age"] > setting["last_age"]
    headings = [common.condition(), common.sex()]
    if is_for_life:
        headings.append(say.lifetime_risk())
    headings += [say.risk_to_age(age=setting["last_age"]), say.onset_age(), say.years_with()]
    body = []
    for row in risks:
        cells: list[Cell | str] = [source.labels[row["condition"]], source.people[row["sex"]]]
        cells.append(estimate(row, "risk", 1, scale=100))
        if is_for_life:
            cells.append(number(100 * row["surveyed_risk"], 1))
        cells += [number(row["onset_age"], 1), number(row["years_with"], 1)]
        body.append(cells)
    title = say.risks_title(first_age=setting["first_age"], today=source.today)
    note = say.risks_note(is_for_life=is_for_life, has_recovery=any(row.get("recovers") for row in source.conditions))
    return Table(title, headings, body, note, labels=2)


def _episodes(source: Source, setting: Row, baseline: list[Row]) -> Table | None:
    """Tabulate the measures of episodes, which only conditions that people recover from have."""
    rows = [row for row in baseline if row["measure"].startswith("episode")]
    if not rows:
        return None
    say = source.say.lifetime
    return crosstab(
        say.episodes_title(first_age=setting["first_age"]),
        [""],
        sorted(rows, key=lambda row: source.measures[row["measure"]]["position"]),
        down=lambda row: [source.measure(row["measure"])],
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "value", 2),
        note=say.episodes_note(),
    )


def _textbook(source: Source) -> Table | None:
    """Tabulate healthy years by Sullivan's method, from unsmoothed prevalence."""
    body: list[list[Cell | str]] = [
        [
            source.people[row["sex"]],
            str(row["age"]),
            number(row["years"], 2),
            number(row["healthy_years"], 2),
            "" if row["se"] is None else number(row["se"], 3),
        ]
        for row in source.rows("textbook_sullivan")
        if row["subgroup"] == "all" and row["healthy_years"] is not None
    ]
    if not body:
        return None
    say, common = source.say.lifetime, source.say.common
    headings = [common.sex(), common.age(), say.years_of_life(), common.healthy_years(), say.standard_error()]
    return Table(say.textbook_title(), headings, body, say.textbook_note(), labels=2)


def _incidence(source: Source, setting: Row) -> Figure:
    say = source.say.lifetime
    title = say.incidence_title(today=source.today)
    return source.incidence_figure("incidence", "report_incidence", title, say.incidence_note(step=setting["step"]))


def _where_rates_lead(source: Source, setting: Row) -> Figure | None:
    """Chart today's prevalence against the prevalence that a generation would reach at today's rates.

    The two differ only if the model follows birth cohorts.
    """
    if setting["follow"] != "cohorts":
        return None
    say, common = source.say.lifetime, source.say.common
    rows = [row | {"y": row["lead"], "point": row["today"]} for row in source.panelled(source.rows("report_lead"))]
    columns = [
        *source.panel_columns(),
        Column("x", common.age(), 1),
        Column("y", common.prevalence(), 1),
        Column("point", say.prevalence_today(today=source.today), 1),
    ]
    title = say.lead_title(today=source.today)
    return Figure("lead", "lines", title, say.lead_note(today=source.today), columns, rows, source.colours)


def _years_lost(source: Source, setting: Row) -> Figure | None:
    """Chart the years of life lost by age at diagnosis, for each condition and for the commonest pairs."""
    losses = source.rows("report_lost") if "years_lost" in source.present else []
    if not losses:
        return None
    say, common = source.say.lifetime, source.say.common
    rows = [
        row | {"panel": source.labels.get(row["state"], row["label"]), "line": source.people[row["sex"]]}
        for row in losses
    ]
    columns = [
        Column("panel", say.diagnosis()),
        Column("line", common.sex()),
        Column("x", say.age_at_diagnosis()),
        Column("y", say.years_lost(), 1),
        *source.interval_columns(1),
    ]
    note = say.years_lost_note(mortality=setting["mortality"])
    return Figure("years-lost", "lines", say.years_lost_title(), note, columns, rows, source.colours, same_scale=True)
