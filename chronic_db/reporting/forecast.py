"""The report's account of the cohort model."""

from typing import Any

from chronic_db.reporting.figures import (
    HEALTHY,
    ONE,
    SEVERAL,
    Cell,
    Column,
    Figure,
    Table,
    estimate,
    interval_columns,
)
from chronic_db.reporting.gains import APPRAISAL_ONLY
from chronic_db.reporting.source import Source
from chronic_db.reporting.validations import VERDICTS, validations
from chronic_db.reporting.words import PEOPLE, count
from chronic_db.store.connection import Row

_COUNTS = {"No condition": HEALTHY, "One": ONE, "Two": "#5f6f86", "Three or more": SEVERAL}


def forecast(source: Source) -> dict[str, Any] | None:
    settings = source.rows("cohort_setting")
    if not settings:
        return None
    setting = settings[0] | {"first_age": min(row["first_age"] for row in settings)}
    totals = source.rows("forecast_total")
    baseline = [row for row in totals if row["scenario"] == "baseline"]
    first = {row["measure"]: row["value"] for row in baseline if row["year"] == setting["start"]}
    verdicts = {row["condition"]: row for row in source.rows("forecast_verdict")}
    ends = [
        row
        | {
            "first": first[row["measure"]],
            "label": source.measure(row["measure"]),
            "condition": source.measures[row["measure"]]["condition"],
            "verdict": _verdict(verdicts.get(source.measures[row["measure"]]["condition"])),
        }
        for row in baseline
        if row["year"] == setting["until"] and row["measure"] not in APPRAISAL_ONLY
    ]
    cases = [row for row in ends if row["measure"] in source.measures_in("people", of_condition=True)]
    changes = [row for row in totals if row["scenario"] != "baseline" and row["year"] == setting["until"]]
    return {
        "setting": setting,
        "settings": settings,
        "ends": {row["measure"]: row for row in ends},
        "movers": sorted(cases, key=lambda row: -abs(row["value"] - row["first"])),
        "best": max(
            (row for row in changes if row["measure"] == "healthy"), key=lambda row: row["change"], default=None
        ),
        "table": _ends(setting, ends),
        "cases": _against_static(
            source,
            "forecast",
            "People with each condition: the forecast against the static one",
            "People",
            baseline,
            source.measures_in("people", of_condition=True),
        ),
        "services": _against_static(
            source,
            "care",
            "Use of services each year: the forecast against the static one",
            "Uses a year",
            baseline,
            source.measures_in("uses"),
        ),
        "why": _why(source, setting),
        "multimorbidity": _multimorbidity(source, setting),
        "pyramid": _pyramid(source, setting),
        "incidence": _incidence(source, setting),
        "scenarios": _scenarios(source, setting, changes),
        **validations(source),
    }


def _ends(setting: Row, ends: list[Row]) -> Table:
    body: list[list[Cell | str]] = [
        [row["label"], count(row["first"]), estimate(row, "value", None), count(row["static_value"])] for row in ends
    ]
    note = (
        "New cases, deaths, years, uses and costs are those of the whole year."
        f" The static forecast holds the prevalence of {setting['start']} at each age."
    )
    if any(row["measure"] == "cost" for row in ends):
        note += " A discounted cost is its worth in the first year, so it can fall while spending rises."
    return Table(
        f"Ages {setting['first_age']} and over, on 1 January",
        ["", str(setting["start"]), str(setting["until"]), f"{setting['until']}, static"],
        body,
        note,
    )


def _why(source: Source, setting: Row) -> Table:
    parts = {"population_size": "More or fewer people", "ageing": "Ageing", "prevalence": "Prevalence at each age"}
    body: list[list[Cell | str]] = [
        [source.labels[row["condition"]], *(count(row[key], signed=True) for key in ("change", *parts))]
        for row in source.in_order(source.rows("case_change"))
        if row["year"] == setting["until"]
    ]
    title = f"Why the number of cases changes, {setting['start']} to {setting['until']}"
    return Table(title, ["", "Change in cases", *parts.values()], body, "The three parts add up to the change.")


def _against_static(
    source: Source, name: str, title: str, unit: str, baseline: list[Row], measures: list[str]
) -> Figure | None:
    rows = []
    for row in (row for row in baseline if row["measure"] in measures):
        condition = source.measures[row["measure"]]["condition"]
        panel = source.labels[condition] if condition else source.measure(row["measure"])
        rows.append(
            {
                "panel": panel,
                "line": "Forecast",
                "x": row["year"],
                "y": row["value"],
                "low": row["low"],
                "high": row["high"],
            }
        )
        rows.append({"panel": panel, "line": "Static", "x": row["year"], "y": row["static_value"]})
    columns = [
        Column("panel", "Of"),
        Column("line", "Method"),
        Column("x", "Year"),
        Column("y", unit, 0),
        *interval_columns(0),
    ]
    note = "The static forecast is the first year's prevalence times the future population."
    of_conditions = any(source.measures[measure]["condition"] for measure in measures)
    return Figure(name, "lines", title, note, columns, rows, source.colours if of_conditions else {}) if rows else None


def _counted(source: Source, query: str) -> tuple[list[Row], dict[str, str]]:
    rows = [row | {"series": list(_COUNTS)[row["conditions"]]} for row in source.rows(query)]
    return rows, dict(list(_COUNTS.items())[: len(source.conditions) + 1])


def _multimorbidity(source: Source, setting: Row) -> Figure:
    rows, colours = _counted(source, "report_multimorbidity")
    columns = [Column("series", "Conditions"), Column("x", "Year"), Column("y", "People", 0)]
    title = f"People aged {setting['first_age']} and over, by how many conditions they have"
    return Figure("multimorbidity", "stack", title, "", columns, rows, colours, legend=True)


def _pyramid(source: Source, setting: Row) -> Figure:
    rows, colours = _counted(source, "report_pyramid")
    rows = [row | {"line": PEOPLE[row["sex"]]} for row in rows]
    columns = [
        Column("line", "Sex"),
        Column("series", "Conditions"),
        Column("x", "Age"),
        Column("year", "Year"),
        Column("y", "People", 0),
    ]
    note = "Men are on the left and women on the right."
    return Figure(
        "pyramid",
        "pyramid",
        "The population by age, sex and health in a chosen year",
        note,
        columns,
        rows,
        colours,
        {"year": setting["until"]},
        legend=True,
    )


def _incidence(source: Source, setting: Row) -> Figure:
    first, last = setting["rates_from"], setting["rates_to"]
    return source.incidence_figure(
        "cohort-incidence",
        "report_cohort_incidence",
        f"Incidence by age in {(first + last) // 2}, in the forecast's model",
        f"The forecast uses the mean of {first} to {last}; this is the middle year.",
    )


def _scenarios(source: Source, setting: Row, changes: list[Row]) -> Figure | None:
    rows = [
        {
            "measure": source.measure(row["measure"]),
            "x": source.scenarios[row["scenario"]],
            "series": source.scenario_subjects[row["scenario"]],
        }
        | {"y": row["change"], "low": row["change_low"], "high": row["change_high"]}
        for row in changes
    ]
    columns = [
        Column("measure", "Measure"),
        Column("x", "Scenario"),
        Column("series", "Condition"),
        Column("y", "Change from baseline", 0),
        *interval_columns(0),
    ]
    title = f"What each scenario changes by {setting['until']}"
    return (
        Figure(
            "forecast-scenarios",
            "ranked",
            title,
            "",
            columns,
            rows,
            source.scenario_colours,
            {"measure": source.measure("healthy")},
        )
        if rows
        else None
    )


def _verdict(row: Row | None) -> str:
    if not row:
        return ""
    return f"{VERDICTS[row['verdict']]}, in {'a single test' if row['tests'] == 1 else str(row['tests']) + ' tests'}"
