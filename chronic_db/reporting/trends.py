"""The report's account of change over time: what was seen, what was assumed, and how recall compares."""

from typing import Any

from chronic_db.reporting.figures import Cell, Column, Figure, Table, band_middle, crosstab, estimate, scaled_point
from chronic_db.reporting.source import Source
from chronic_db.store.connection import Row


def trends(source: Source) -> dict[str, Any]:
    """Gather what today.html shows, and the chart of recalled onset for evidence.html."""
    rows = source.rows("prevalence_trend")
    has_trend = any(row["source"] != "none" for row in rows)
    return {
        "sources": {row["condition"]: row["source"] for row in rows},
        "table": _prevalence_trend(source, rows) if has_trend else None,
        "recall": _recall(source),
        "waves": _by_wave(source),
        "standards": _by_standard(source),
        "onset": _onset_by_year(source),
        "onset_trend": _onset_trend(source),
        "incidence": _overall_incidence(source),
    }


def _prevalence_trend(source: Source, rows: list[Row]) -> Table:
    """Tabulate the yearly change in each condition's prevalence, with what shows it."""
    say, common = source.say.trends, source.say.common
    year = rows[0].get("year")
    return crosstab(
        say.trend_title(year=int(year) if year else None),
        [common.condition(), say.trend()],
        rows,
        down=lambda row: [source.labels[row["condition"]], say.shown_by(evidence=row["source"])],
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "change", 1, scale=100, signed=True),
        note=say.trend_note(),
    )


def _onset_by_year(source: Source) -> Figure | None:
    """Chart each condition's incidence, standardised for age, year by year."""
    rates = source.panelled(source.in_order(source.rows("onset_by_year")))
    if not rates:
        return None
    say, common = source.say.trends, source.say.common
    points = [row | {"x": row["year"]} | scaled_point(row, "rate", 1000) for row in rates]
    columns = [
        *source.panel_columns(),
        source.year_column("x"),
        Column("y", common.incidence(), 1),
        *source.interval_columns(1),
    ]
    return Figure("onset-by-year", "lines", say.onset_title(), say.onset_note(), columns, points, source.colours)


def _onset_trend(source: Source) -> Table | None:
    """Tabulate whether each condition's onset is rising or falling, and how fast."""
    rows = source.in_order(source.rows("onset_trend"))
    if not rows:
        return None
    say, common = source.say.trends, source.say.common
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            source.people[row["sex"]],
            say.period(first=row["first_year"], last=row["last_year"]),
            say.direction(direction=row["direction"]),
            estimate(row, "change", 1, scale=100, signed=True),
        ]
        for row in rows
    ]
    headings = [common.condition(), common.sex(), say.years(), say.direction_heading(), say.yearly_change()]
    return Table(say.direction_title(), headings, body, say.direction_note(), labels=4)


def _by_wave(source: Source) -> Figure | Table | None:
    """Show each wave's prevalence, standardised for age: as a chart if the waves differ in year, or else as a table."""
    rows = source.in_order(source.rows("standardised_prevalence"))
    if not rows:
        return None
    dated = [row for row in rows if row["year"] is not None]
    if len({row["year"] for row in dated}) > 1:
        return _waves_chart(source, dated)
    return _waves_table(source, rows)


def _waves_chart(source: Source, rows: list[Row]) -> Figure:
    say, common = source.say.trends, source.say.common
    points = [row | {"x": row["year"]} | scaled_point(row, "prevalence", 100) for row in source.panelled(rows)]
    columns = [
        *source.panel_columns(),
        Column("wave", common.wave()),
        source.year_column("x"),
        Column("y", common.prevalence(), 1),
        *source.interval_columns(1),
    ]
    return Figure("waves", "lines", say.waves_chart_title(), say.waves_note(), columns, points, source.colours)


def _waves_table(source: Source, rows: list[Row]) -> Table:
    say, common = source.say.trends, source.say.common
    has_several_waves = len({row["wave"] for row in rows}) > 1

    def labels(row: Row) -> list[str]:
        condition = source.labels[row["condition"]]
        return [condition, row["wave"]] if has_several_waves else [condition]

    return crosstab(
        say.waves_table_title(),
        [common.condition(), common.wave()] if has_several_waves else [common.condition()],
        rows,
        down=labels,
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "prevalence", 1, scale=100),
        note=say.waves_note(),
    )


def _by_standard(source: Source) -> Table | None:
    """Tabulate everybody's latest prevalence in the standard populations.

    It comes from the fitted curve if the study has published tables, and otherwise from the last wave.
    """
    basis = "curve" if source.rows("published_prevalence") else "survey"
    rows = [row for row in source.rows("standard_prevalence") if row["basis"] == basis and row["subgroup"] == "all"]
    if not rows:
        return None
    say, common = source.say.trends, source.say.common
    latest = max(reversed(rows), key=lambda row: row["year"] or 0)  # Among waves of one year, the last is taken.
    of_latest = [row for row in rows if row["wave"] == latest["wave"] and row["year"] == latest["year"]]
    year = int(latest["year"]) if latest["year"] else None
    return crosstab(
        say.standards_title(year=year, first_age=latest["first_age"], last_age=latest["last_age"]),
        [common.condition(), say.standard_heading()],
        source.in_order(of_latest),
        down=lambda row: [source.labels[row["condition"]], say.standard(standard=row["standard"])],
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "prevalence", 1, scale=100),
        note=say.standards_note(),
    )


def _overall_incidence(source: Source) -> Table | None:
    """Tabulate each condition's incidence over all ages: the stationary model's if it has one, else the forecast's."""
    rates = source.rows("overall_incidence")
    if not rates:
        return None
    say, common = source.say.trends, source.say.common
    of_lifetime = [row for row in rates if row["model"] == "stationary"]
    in_lifetime = {row["condition"] for row in of_lifetime}
    of_forecast = [row for row in rates if row["condition"] not in in_lifetime]
    notes = [say.incidence_note()]
    if of_lifetime:
        notes.append(say.lifetime_rates(today=source.today))
    if of_forecast:
        setting = source.rows("cohort_setting")[0]
        conditions = list(dict.fromkeys(source.words[row["condition"]] for row in of_forecast))
        notes.append(
            say.forecast_rates(
                conditions=conditions,
                is_every_condition=not of_lifetime,
                first=setting["rates_from"],
                last=setting["rates_to"],
            )
        )
    return crosstab(
        say.incidence_title(),
        [common.condition()],
        source.in_order(of_lifetime + of_forecast),
        down=lambda row: [source.labels[row["condition"]]],
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "rate", 1, scale=1000),
        note=" ".join(notes),
    )


def _recall(source: Source) -> Figure | None:
    """Chart recent incidence as estimated from prevalence, against that from the ages at diagnosis that people give."""
    points = [
        {
            "panel": source.labels[row["condition"]],
            "x": band_middle(row),
            "y": 1000 * row["estimated"],
            "point": 1000 * row["recalled"],
        }
        for row in source.rows("recalled_incidence")
    ]
    if not points:
        return None
    say, common = source.say.trends, source.say.common
    columns = [
        Column("panel", common.condition()),
        Column("x", common.age(), 1),
        Column("y", common.incidence(), 1),
        Column("point", say.recalled(), 1),
    ]
    return Figure("recall", "lines", say.recall_title(), say.recall_note(), columns, points, source.colours)
