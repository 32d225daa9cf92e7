"""The report's budget: what each programme costs and saves in each year of the forecast."""

from chronic_db.reporting.figures import Column, Figure, interval_columns
from chronic_db.reporting.source import Source

_PARTS = {"total": "In all", "programme_cost": "The programme", "care_cost_change": "Care"}


def budget_figure(source: Source, colours: dict[str, str]) -> Figure | None:
    """For the scenarios that `colours` has by their labels."""
    years = [row for row in source.rows("budget") if source.scenarios[row["scenario"]] in colours]
    if not any(row["total"] for row in years):
        return None
    rows = []
    for part, line in _PARTS.items():
        for row in years:
            point = {"panel": source.scenarios[row["scenario"]], "line": line, "x": row["year"], "y": row[part]}
            rows.append(point | {"low": row["low"], "high": row["high"]} if part == "total" else point)
    columns = [
        Column("panel", "Policy"),
        Column("line", "Spending on"),
        Column("x", "Year"),
        Column("y", source.in_money("Added spending"), 0),
        *interval_columns(0),
    ]
    note = "What each policy adds to a year's spending, undiscounted. Below zero, it saves money."
    return Figure("budget", "lines", "The budget, year by year", note, columns, rows, colours)
