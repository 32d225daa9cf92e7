"""The report's account of the cohort model."""

from typing import Any

from chronic_db.report.figures import (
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
from chronic_db.report.source import Source
from chronic_db.report.words import PEOPLE, count, number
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
    ends = [
        row
        | {
            "first": first[row["measure"]],
            "label": source.measure(row["measure"]),
            "condition": row["measure"].removeprefix("cases_of_"),
        }
        for row in baseline
        if row["year"] == setting["until"]
    ]
    cases = [row for row in ends if row["measure"].startswith("cases_of_")]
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
            "cases_of_",
        ),
        "services": _against_static(
            source,
            "care",
            "Use of services each year: the forecast against the static one",
            "Uses a year",
            baseline,
            "use_of_",
        ),
        "multimorbidity": _multimorbidity(source, setting),
        "pyramid": _pyramid(source, setting),
        "incidence": _incidence(source, setting),
        "scenarios": _scenarios(source, setting, changes),
        "forward": _forward(source),
        "outside": _outside(source),
        "backward": _against_last_wave(
            source,
            "backtest",
            "Backward: the first wave projected to the last",
            "The rates come from all the waves, so this tests consistency, not foresight.",
        ),
        "equivalence": _equivalence(source),
        "holdout": _against_last_wave(
            source,
            "holdout",
            "Held out: the last wave predicted from the early waves alone",
            "Nothing from the later waves went into this prediction.",
        ),
        "holdout_table": _holdout_errors(source),
    }


def _ends(setting: Row, ends: list[Row]) -> Table:
    body: list[list[Cell | str]] = [
        [row["label"], count(row["first"]), estimate(row, "value", None), count(row["static_value"])] for row in ends
    ]
    note = (
        "The static forecast holds today's prevalence at each age."
        + " Costs are discounted to the first year." * any(row["measure"] == "cost" for row in ends)
    )
    return Table(
        f"Ages {setting['first_age']} and over, on 1 January",
        ["", str(setting["start"]), str(setting["until"]), f"{setting['until']}, static"],
        body,
        note,
    )


def _against_static(
    source: Source, name: str, title: str, unit: str, baseline: list[Row], prefix: str
) -> Figure | None:
    rows = []
    for row in (row for row in baseline if row["measure"].startswith(prefix)):
        panel = (
            source.labels[row["measure"].removeprefix(prefix)]
            if prefix == "cases_of_"
            else source.measure(row["measure"])
        )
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
    note = "The static forecast is today's prevalence times the future population."
    return (
        Figure(name, "lines", title, note, columns, rows, source.colours if prefix == "cases_of_" else {})
        if rows
        else None
    )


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
    rows = [
        row | {"panel": source.labels[row["condition"]], "line": PEOPLE[row["sex"]]}
        for row in source.rows("report_cohort_incidence")
    ]
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age"),
        Column("y", "New cases per 1,000 a year", 2),
        *interval_columns(2),
    ]
    note = (
        f"Among people free of the condition. The forecast uses the mean of {setting['rates_from']} to"
        f" {setting['rates_to']}; this is the middle year."
    )
    return Figure(
        "cohort-incidence",
        "lines",
        f"Incidence by age in {(setting['rates_from'] + setting['rates_to']) // 2}, from the repeated surveys",
        note,
        columns,
        rows,
        source.colours,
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


def _forward(source: Source) -> Figure | None:
    rows = []
    for row in source.rows("report_forward"):
        shared = {"panel": PEOPLE[row["sex"]], "year": row["year"], "x": row["age"]}
        rows += [
            shared | {"line": "Forecast", "y": row["forecast"]},
            shared
            | {"line": "Official", "y": row["official"], "low": row["official_low"], "high": row["official_high"]},
        ]
    columns = [
        Column("panel", "Sex"),
        Column("line", "Source"),
        Column("year", "Year"),
        Column("x", "Age"),
        Column("y", "People", 0),
        Column("low", "Low variant", 0),
        Column("high", "High variant", 0),
    ]
    note = "People in each five-year age group. The forecast has no migration, and holds mortality as it was."
    return (
        Figure(
            "forward",
            "lines",
            "Forward: the forecast population against the official projection",
            note,
            columns,
            rows,
            choices={"year": max(row["year"] for row in rows)},
            same_scale=True,
        )
        if rows
        else None
    )


def _outside(source: Source) -> Figure | None:
    rows = [
        {
            "panel": f"{source.labels[row['condition']]}: {row['source']}",
            "line": PEOPLE[row["sex"]],
            "condition": row["condition"],
        }
        | {"x": (row["age"] + row["last_age"] + 1) / 2, "y": 1000 * row["estimated"], "point": 1000 * row["outside"]}
        for row in sorted(source.rows("incidence_check"), key=lambda row: row["sex"] != "male")
    ]
    columns = [
        Column("panel", "Source"),
        Column("line", "Sex"),
        Column("x", "Age", 1),
        Column("y", "New cases per 1,000 a year", 2),
        Column("point", "Outside figure", 2),
    ]
    colours = {row["panel"]: source.colours[source.labels[row["condition"]]] for row in rows}
    note = "Lines are the model, and marks the outside figures, which may define the condition differently."
    return (
        Figure(
            "outside", "lines", "External: estimated incidence against outside figures", note, columns, rows, colours
        )
        if rows
        else None
    )


def _against_last_wave(source: Source, name: str, title: str, note: str) -> Figure | None:
    rows = [
        {
            "panel": source.labels[row["condition"]],
            "line": PEOPLE[row["sex"]],
            "x": row["age"],
            "y": 100 * row["predicted"],
            "point": row["observed"] and 100 * row["observed"],
        }
        for row in source.rows(name)
    ]
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age"),
        Column("y", "Prevalence, %", 1),
        Column("point", "Observed, %", 1),
    ]
    return (
        Figure(name, "lines", title, f"Lines are predicted, and marks observed. {note}", columns, rows, source.colours)
        if rows
        else None
    )


def _equivalence(source: Source) -> list[Table]:
    tests, joint = source.rows("backtest_equivalence"), source.rows("backtest_agreement")
    tables = []
    if tests:
        body: list[list[Cell | str]] = [
            [
                source.labels[row["condition"]],
                estimate(row, "difference", 1, scale=100, signed=True),
                "Yes" if row["equivalent"] else "Not shown",
            ]
            for row in tests
        ]
        note = f"Equivalent means that the 90% interval lies within {100 * tests[0]['margin']:g} points of zero."
        tables.append(
            Table("Backward: predicted minus observed prevalence", ["Condition", "Points", "Equivalent"], body, note)
        )
    if joint:
        body = [
            [
                "Pairs" if row["n_conditions"] == 2 else "Triples",
                str(row["combinations"]),
                number(row["ratio"], 2),
                number(row["correlation"], 2),
            ]
            for row in joint
        ]
        tables.append(
            Table("Backward: conditions had together", ["", "How many", "Predicted over observed", "Correlation"], body)
        )
    return tables


def _holdout_errors(source: Source) -> Table | None:
    rows = [
        {"condition": row["condition"], "heading": heading, "value": value}
        for row in source.rows("holdout_error")
        for heading, value in (
            ("This model", number(100 * row["model_error"], 2)),
            ("Static forecast", number(100 * row["static_error"], 2)),
            ("Closer", "Model" if row["model_error"] < row["static_error"] else "Static"),
        )
    ]
    title = "Held out: mean error in prevalence, points"
    return (
        crosstab(
            title,
            ["Condition"],
            rows,
            lambda row: [source.labels[row["condition"]]],
            lambda row: row["heading"],
            lambda row: row["value"],
        )
        if rows
        else None
    )
