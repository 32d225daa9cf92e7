"""The report's account of the stationary model."""

from itertools import groupby
from typing import Any

from chronic_db.records.labels import age_label
from chronic_db.reporting.figures import (
    DEAD,
    HEALTHY,
    ONE,
    SEVERAL,
    Cell,
    Column,
    Figure,
    Table,
    crosstab,
    estimate,
    interval_columns,
)
from chronic_db.reporting.gains import (
    APPRAISAL_ONLY,
    best_gains,
    by_sex,
    ranking_figure,
    scenario_table,
    services_part,
)
from chronic_db.reporting.source import Source
from chronic_db.reporting.subgroups import side_by_side
from chronic_db.reporting.words import PEOPLE, number
from chronic_db.reporting.workings import fit_figure, matrix_figure, papers_tables, published_tables
from chronic_db.store.connection import Row

_WORTH_A_ROW = 0.05  # years, by which Sullivan's figure differs from the model's
_BANDS_UP_TO = 6  # conditions with a band of their own in the chart of the cohort


def lifetime(source: Source) -> dict[str, Any] | None:
    settings = source.rows("stationary_setting")
    if not settings:
        return None
    setting, every_effect = settings[0], source.rows("report_effect")
    effects = [row for row in every_effect if row["subgroup"] == "all"]
    risks = source.rows("report_risk")
    return {
        "setting": setting,
        "conditions": [source.labels[row["condition"]] for row in source.conditions if row["in_stationary"]],
        "expectancies": by_sex(row for row in effects if row["scenario"] == "baseline"),
        "sullivan": [row for row in source.rows("report_sullivan") if row["value"]],
        "risks": [list(rows) for _, rows in groupby(risks, lambda row: row["condition"])],
        "gains": best_gains(effects),
        "cohort": _cohort(source, setting),
        "expectancy_table": _expectancies(source, setting, effects),
        "risk_table": _risks(source, setting, risks),
        "episodes": _episodes(source, setting, effects),
        "textbook": _textbook(source),
        "incidence": _incidence(source, setting),
        "lead": _lead(source, setting),
        "years_lost": _years_lost(source, setting),
        "only": next(row["words"] for row in source.conditions if row["in_stationary"]),
        "ranking": ranking_figure(source, setting, effects),
        "scenario_table": scenario_table(source, setting, effects),
        "services": services_part(source, setting, effects),
        "subgroups": side_by_side(source, setting, every_effect),
        "fit": fit_figure(source),
        "matrix": matrix_figure(source, setting),
        "papers": papers_tables(source, setting),
        "published": published_tables(source),
    }


def _cohort(source: Source, setting: Row) -> Figure:
    own = {source.labels[row["condition"]]: row["condition"] for row in source.conditions if row["in_stationary"]}
    apart = len(own) <= _BANDS_UP_TO
    singles = (
        {f"{label} only" if len(own) > 1 else label: name for label, name in own.items()}
        if apart
        else {"One condition": "1"}
    )
    names = {"Healthy": "0", **singles, **({"Two or more": "2"} if len(own) > 1 else {}), "Dead": "dead"}
    bands = {band: label for label, band in names.items()}
    rows = [
        row | {"panel": PEOPLE[row["sex"]], "series": bands[row["band"]]}
        for row in source.rows("report_cohort", apart=apart)
    ]
    middle = [source.colours[label] for label in own] if apart else [ONE]
    colours = dict(zip(names, [HEALTHY, *middle, *([SEVERAL] if len(own) > 1 else []), DEAD]))
    start = "all healthy at the start" if setting["start"] == "healthy" else "starting as the data show them"
    columns = [
        Column("panel", "Sex"),
        Column("series", "State"),
        Column("x", "Age", 1),
        Column("y", "% of the starting cohort", 2),
    ]
    first_group = age_label(setting["first_age"], setting["first_age"] + setting["step"] - 1)
    title = f"What becomes of 100 people aged {first_group}, as they grow older"
    return Figure(
        "cohort",
        "stack",
        title,
        f"Share in each state, {start}. Each age group stands at its middle.",
        columns,
        rows,
        colours,
        legend=True,
    )


def _expectancies(source: Source, setting: Row, effects: list[Row]) -> Table:
    order = [name for name in source.measures_in("years") if name not in APPRAISAL_ONLY]
    rows = sorted(
        (row for row in effects if row["scenario"] == "baseline" and row["measure"] in order),
        key=lambda row: order.index(row["measure"]),
    )
    sullivan = source.rows("report_sullivan")
    own = {row["sex"]: row["value"] for row in rows if row["measure"] == "healthy_years"}
    if all(abs((row["value"] or 0) - own[row["sex"]]) < _WORTH_A_ROW for row in sullivan):
        sullivan = []
    rows += [
        row | {"measure": f"Healthy years from the prevalence of {source.today} (Sullivan)"}
        for row in sullivan
        if row["value"]
    ]
    note = "Healthy years are those with none of the modelled conditions."
    if sullivan:
        note += " Sullivan's figure, which official statistics use, reflects the rates of the past as well."
    if setting["start"] != "healthy":
        note += " Years of life come from the life table."
    return crosstab(
        f"Years ahead at age {setting['first_age']}, at the rates of {source.today}",
        [""],
        rows,
        lambda row: [source.measure(row["measure"])],
        lambda row: PEOPLE[row["sex"]],
        lambda row: estimate(row, "value", 1),
        note,
    )


def _risks(source: Source, setting: Row, risks: list[Row]) -> Table:
    for_life = risks[0]["to_age"] > setting["last_age"]
    surveyed = f"Risk to age {setting['last_age']}, %"
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            PEOPLE[row["sex"]],
            estimate(row, "risk", 1, scale=100),
            number(row["onset_age"], 1),
            number(row["years_with"], 1),
        ]
        for row in risks
    ]
    headings = ["Condition", "Sex", surveyed, "Mean age at onset", "Years with it"]
    note = "Years with a condition are averaged over everybody, including those who never have it."
    if for_life:
        headings.insert(2, "Lifetime risk, %")
        for cells, row in zip(body, risks):
            cells.insert(3, number(100 * row["surveyed_risk"], 1))
        note = f"Risk past those ages rests on fewer people, or on none, and is less sure. {note}"
    if any(row.get("recovers") for row in source.conditions):
        note += " Where people recover, the risk is that of ever having it, and the age is that of a first onset."
    return Table(
        f"The risk of each condition, from age {setting['first_age']}, at the rates of {source.today}",
        headings,
        body,
        note,
        2,
    )


def _episodes(source: Source, setting: Row, effects: list[Row]) -> Table | None:
    rows = [row for row in effects if row["scenario"] == "baseline" and row["measure"].startswith("episode")]
    if not rows:
        return None
    return crosstab(
        f"Episodes in a life from age {setting['first_age']}",
        [""],
        sorted(rows, key=lambda row: source.measures[row["measure"]]["position"]),
        lambda row: [source.measure(row["measure"])],
        lambda row: PEOPLE[row["sex"]],
        lambda row: estimate(row, "value", 2),
        "The number is averaged over everybody. An episode ends in recovery or in death.",
    )


def _textbook(source: Source) -> Table | None:
    body: list[list[Cell | str]] = [
        [
            PEOPLE[row["sex"]],
            str(row["age"]),
            number(row["years"], 2),
            number(row["healthy_years"], 2),
            "" if row["se"] is None else number(row["se"], 3),
        ]
        for row in source.rows("textbook_sullivan")
        if row["subgroup"] == "all" and row["healthy_years"] is not None
    ]
    headings = ["Sex", "Age", "Years of life", "Healthy years", "Standard error"]
    note = "From the pooled survey as it stands, with no smoothing. The error is that of a simple random sample."
    return Table("Sullivan's method by the textbook", headings, body, note, 2) if body else None


def _incidence(source: Source, setting: Row) -> Figure:
    return source.incidence_figure(
        "incidence",
        "report_incidence",
        f"How fast each condition starts, by age, at the rates of {source.today}",
        f"Each point is for the {setting['step']}-year step from one age group to the next, and stands at its middle.",
    )


def _lead(source: Source, setting: Row) -> Figure | None:
    if setting["follow"] != "cohorts":
        return None
    rows = [row | {"y": row["lead"], "point": row["today"]} for row in source.panelled(source.rows("report_lead"))]
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age", 1),
        Column("y", "Prevalence, %", 1),
        Column("point", f"Prevalence of {source.today}, %", 1),
    ]
    note = (
        f"Lines are the prevalence that a generation would reach at the rates of {source.today}. Marks are the"
        " prevalence then, which older rates had shaped."
    )
    return Figure("lead", "lines", f"Where the rates of {source.today} lead", note, columns, rows, source.colours)


def _years_lost(source: Source, setting: Row) -> Figure | None:
    found = source.rows("report_lost") if "years_lost" in source.present else []
    rows = [row | {"panel": source.labels.get(row["state"], row["label"]), "line": PEOPLE[row["sex"]]} for row in found]
    columns = [
        Column("panel", "Diagnosis"),
        Column("line", "Sex"),
        Column("x", "Age at diagnosis"),
        Column("y", "Years of life lost", 1),
        *interval_columns(1),
    ]
    note = (
        "Against people of the same sex and age who are alike, but free of it then. Not all of the loss is caused by"
        " the condition."
    )
    if setting["mortality"] == "ras":
        note += " Here no data say who dies, so these are likely too high."
    title = "Years of life lost, by age at diagnosis"
    return Figure("years-lost", "lines", title, note, columns, rows, source.colours, same_scale=True) if rows else None
