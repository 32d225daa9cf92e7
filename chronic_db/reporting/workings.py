"""The stationary model's workings, for a reviewer: its fit, its matrices, and the papers' tables."""

from typing import Any

from chronic_db.errors import counted
from chronic_db.reporting.figures import (
    INK,
    Cell,
    Column,
    Figure,
    Table,
    crosstab,
)
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE, number
from chronic_db.store.connection import Row

_MOST_STATES = 11  # living states with a row of their own; the rest are pooled


def fit_figure(source: Source) -> Figure:
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age", 1),
        Column("y", "Prevalence, %", 2),
        Column("point", "Observed, %", 2),
    ]
    rows = source.panelled(source.rows("report_fit"))
    if all(row["point"] is None for row in rows):
        note = "This is the model's own, with each age group at its middle."
        return Figure("fit", "lines", "Prevalence by age", note, columns[:-1], rows, source.colours)
    note = "Marks are the survey and lines the model. Each age group stands at its middle."
    return Figure(
        "fit",
        "lines",
        "Observed against fitted prevalence, by age",
        note,
        columns,
        rows,
        source.colours,
    )


def matrix_figure(source: Source, setting: Row) -> Figure:
    rows: list[Row] = [row | {"sex": PEOPLE[row["sex"]]} for row in source.rows("report_matrix", most=_MOST_STATES)]
    ages = sorted({row["age"] for row in rows})
    columns = [
        Column("sex", "Sex"),
        Column("age", "Age"),
        Column("x", "From"),
        Column("series", "To"),
        Column("y", "Probability", 4),
    ]
    key = "; ".join(
        f"{row['code']} is {row['label']}"
        for row in source.conditions
        if row["in_stationary"] and row["code"] != row["condition"]
    )
    note = f"The chance of being in the column's state {counted(setting['step'], 'year')} later, from the row's."
    if key:
        note += f" {key}."
    if setting["states"] > _MOST_STATES:
        note += " Rare states are pooled."
    choices = {"sex": rows[0]["sex"], "age": min(ages, key=lambda age: abs(age - 70))}
    return Figure(
        "matrix", "heat", "The transition matrix at a chosen sex and age", note, columns, rows, {"": INK}, choices
    )


def papers_tables(source: Source, setting: Row) -> list[Table]:
    """The tables that Denton and Spencer print."""
    vectors = source.rows("report_state", most=_MOST_STATES)
    ages = sorted({row["age"] for row in vectors})
    late = min(ages, key=lambda age: abs(age - 70))

    def share(key: str) -> Any:
        return lambda row: number(row[key], 2)

    def state(row: Row) -> str:
        return str(row["code"])

    def scenario(row: Row) -> list[str]:
        return [source.scenarios[row["scenario"]], PEOPLE[row["sex"]]]

    baseline = [row for row in vectors if row["scenario"] == "baseline"]
    compared = [
        row | {"kind": kind, "value": row[kind.lower()]}
        for row in baseline
        if row["age"] == late and row["code"] != "Dead"
        for kind in ("Simulated", "Surveyed")
        if row[kind.lower()] is not None
    ]
    longevity = source.rows("report_longevity")
    why_they_differ = ""
    if setting["follow"] == "cohorts":
        why_they_differ = "They should differ where there is a trend: the people surveyed lived at older rates."
    return [
        crosstab(
            "State vectors: % of the starting cohort",
            ["Sex", "Age"],
            baseline,
            lambda row: [PEOPLE[row["sex"]], str(row["age"])],
            state,
            share("share"),
        ),
        crosstab(
            f"Simulated against surveyed prevalence at age {late}, %",
            ["Sex", ""],
            compared,
            lambda row: [PEOPLE[row["sex"]], row["kind"]],
            state,
            share("value"),
            why_they_differ,
        ),
        crosstab(
            f"State vectors at age {late} under each scenario, %",
            ["Scenario", "Sex"],
            (row for row in vectors if row["age"] == late),
            scenario,
            state,
            share("share"),
        ),
        crosstab(
            "Longevity under each scenario",
            ["Scenario", "Sex"],
            longevity,
            scenario,
            lambda row: str(row["measure"]),
            share("value"),
        ),
    ]


def published_tables(source: Source) -> dict[str, Any] | None:
    rows = source.rows("published_comparison")
    if not rows:
        return None
    kinds = {
        "step_years": ("Life expectancies in whole steps, years", 2),
        "survivors": ("Survivors, %", 2),
        "projection": ("State vectors, %", 2),
        "transition": ("Transition probabilities", 4),
    }
    gaps: list[list[Cell | str]] = []
    tables = []
    for measure, (title, digits) in kinds.items():
        if own := [row for row in rows if row["measure"] == measure]:
            sizes = sorted(abs(row["ours"] - row["published"]) for row in own)
            gaps.append(
                [title, str(len(own)), number(sizes[len(sizes) // 2], digits + 1), number(sizes[-1], digits + 1)]
            )
            words = [key for key in ("state", "to_state") if own[0][key]]
            body: list[list[Cell | str]] = [
                [
                    source.scenarios[row["scenario"]],
                    PEOPLE[row["sex"]],
                    *(row[key] for key in words),
                    str(row["age"]),
                    number(row["published"], digits),
                    number(row["ours"], digits),
                ]
                for row in own
            ]
            tables.append(
                Table(
                    title,
                    ["Scenario", "Sex", *["State", "To"][: len(words)], "Age", "Published", "Ours"],
                    body,
                    labels=2 + len(words),
                )
            )
    summary = Table(
        "How far our figures lie from the published ones",
        ["", "Figures", "Median gap", "Largest gap"],
        gaps,
        "Gaps include the source's rounding, and any slip in its print.",
    )
    return {"source": source.rows("published_figure")[0]["source"], "summary": summary, "tables": tables}
