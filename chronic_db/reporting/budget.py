"""The report's budget: what each programme costs and saves in each year of the forecast."""

from chronic_db.reporting.figures import Column, Figure
from chronic_db.reporting.source import Source


def budget_figure(source: Source, colours: dict[str, str]) -> Figure | None:
    """Chart what each policy adds to each year's spending. Only scenarios whose labels are in `colours` are shown."""
    years = [row for row in source.rows("budget") if source.scenarios[row["scenario"]] in colours]
    if not any(row["total"] for row in years):
        return None
    say, common = source.say.budget, source.say.common
    lines = {"total": say.total(), "programme_cost": say.programme(), "care_cost_change": say.care()}
    points = []
    for spending, line in lines.items():
        for row in years:
            point = {"panel": source.scenarios[row["scenario"]], "line": line, "x": row["year"], "y": row[spending]}
            if spending == "total":
                point |= {"low": row["low"], "high": row["high"]}
            points.append(point)
    columns = [
        Column("panel", common.policy()),
        Column("line", say.spending_on()),
        source.year_column("x"),
        Column("y", source.in_money(say.added_spending()), 0),
        *source.interval_columns(0),
    ]
    return Figure("budget", "lines", say.title(), say.note(), columns, points, colours)
