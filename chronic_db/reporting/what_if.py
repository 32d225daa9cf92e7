"""What the report's sliders need in order to rerun the stationary model in the page."""

from typing import Any

from chronic_db.constants import OLDEST
from chronic_db.reporting.figures import Column, Figure, compact
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE

MOST_CONDITIONS = 6
_FIGURES = 10  # of each yearly rate in the page, which gives the database's years to seven decimal places


def what_if(source: Source) -> dict[str, Any] | None:
    conditions = [row | {"label": source.labels[row["condition"]]} for row in source.conditions if row["in_stationary"]]
    if not 0 < len(conditions) <= MOST_CONDITIONS:
        return None
    yearly = _yearly_rates(source)
    turns = [turn for rates in yearly.values() for tick in rates["ticks"] for turn in tick["turns"]]
    for row in conditions:
        row["has_recovery"] = any(turn["recovery"] for turn in turns if turn["mask"] == row["mask"])
    (setting,) = source.rows("stationary_setting")
    uses = source.rows("report_use")
    chains: dict[str, list[dict[str, Any]]] = {}
    for row in source.rows("report_factor"):
        own = [use["yearly_use"] for use in uses if (use["sex"], use["age"]) == (row["sex"], row["age"])]
        chains.setdefault(PEOPLE[row.pop("sex")], []).append(
            {key: compact(value, 13) for key, value in (row | {"use": own}).items()}
        )
    model = {
        "conditions": [{"name": row["condition"], "mask": row["mask"]} for row in conditions],
        "services": [source.measure(name) for name in (f"use_of_{row['service']}" for row in source.rows("service"))],
        "deaths": "mortality" if setting["mortality"] == "ras" else "excess_mortality",
        "lastChanged": setting["last_group"] - 1 if setting["mortality"] == "ras" else OLDEST - setting["step"],
        "step": setting["step"],
        "startHealthy": setting["start"] == "healthy",
        "chains": list(chains.items()),
        "yearly": yearly,
    }
    rows = [
        row | {"panel": PEOPLE[row["sex"]], "line": line}
        for line in ("Your scenario", "Baseline")
        for row in source.rows("report_survival")
    ]
    rows = [
        row | {"series": series, "y": row[key]}
        for series, key in (("Alive", "alive"), ("Alive and healthy", "healthy"))
        for row in rows
    ]
    columns = [
        Column("panel", "Sex"),
        Column("series", "Who"),
        Column("line", "Scenario"),
        Column("x", "Age", 1),
        Column("y", "% of the starting cohort", 2),
    ]
    colours = {"Alive": "#1f3a5f", "Alive and healthy": "#6f9479"}
    figure = Figure(
        "survival",
        "lines",
        "Survival under your scenario, against the baseline",
        "Each age group stands at its middle.",
        columns,
        rows,
        colours,
        legend=True,
        same_scale=True,
    )
    return {"conditions": conditions, "model": model, "figure": figure}


def _yearly_rates(source: Source) -> dict[str, Any]:
    """Give the sliders each sex's yearly rates. A model that went by whole steps, as under "ras", has none."""
    if "yearly_origin" not in source.present:
        return {}
    rates = {PEOPLE[row["sex"]]: {"origin": row["shares"], "ticks": []} for row in source.rows("report_origin")}
    for row in source.rows("report_tick"):
        rates[PEOPLE[row.pop("sex")]]["ticks"].append(compact(row, _FIGURES))
    return rates
