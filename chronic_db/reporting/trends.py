"""The report's account of change over time: what was seen, what was assumed, and how recall compares."""

from typing import Any

from chronic_db.reporting.figures import Cell, Column, Figure, Table, crosstab, estimate, interval_columns
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE, series, years_between
from chronic_db.store.connection import Row

SHOWN_BY = {
    "waves": "Seen in the waves",
    "onset ages": "Seen in ages at diagnosis",
    "stated": "Stated in the study",
    "none": "Assumed still",
}
_STANDARDS = {"who": "WHO world", "european": "European, 2013"}
_DIRECTIONS = {"rising": "Rising", "falling": "Falling", "unclear": "Not clearly changing"}


def trends(source: Source) -> dict[str, Any]:
    rows = source.rows("prevalence_trend")
    return {
        "sources": {row["condition"]: row["source"] for row in rows},
        "table": _changes(source, rows) if any(row["source"] != "none" for row in rows) else None,
        "recall": _recall(source),
        "waves": _by_wave(source),
        "standards": _by_standard(source),
        "onset": _onset_by_year(source),
        "onset_trend": _onset_trend(source),
        "incidence": _overall_incidence(source),
    }


def _changes(source: Source, rows: list[Row]) -> Table:
    def cell(row: Row) -> Cell:
        return estimate(row, "change", 1, scale=100, signed=True)

    when = f" around {int(rows[0]['year'])}" if rows[0].get("year") else ""
    return crosstab(
        f"How prevalence at a given age was changing{when}, % a year",
        ["Condition", "Trend"],
        rows,
        lambda row: [source.labels[row["condition"]], SHOWN_BY[row["source"]]],
        lambda row: PEOPLE[row["sex"]],
        cell,
        "A trend from few or small waves is drawn towards none, as far as the evidence asks.",
    )


def _onset_by_year(source: Source) -> Figure | None:
    rows = [
        row | {"x": row["year"], "y": 1000 * row["rate"], "low": 1000 * row["low"], "high": 1000 * row["high"]}
        for row in source.panelled(source.in_order(source.rows("onset_by_year")))
    ]
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Year"),
        Column("y", "New cases per 1,000 a year", 1),
        *interval_columns(1),
    ]
    note = "Among people free of the condition, standardised for age. It takes large waves to show a change."
    return (
        Figure("onset-by-year", "lines", "New cases, year by year", note, columns, rows, source.colours)
        if rows
        else None
    )


def _onset_trend(source: Source) -> Table | None:
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            PEOPLE[row["sex"]],
            f"{row['first_year']} to {row['last_year']}",
            _DIRECTIONS[row["direction"]],
            estimate(row, "change", 1, scale=100, signed=True),
        ]
        for row in source.in_order(source.rows("onset_trend"))
    ]
    headings = ["Condition", "Sex", "Years", "Onset is", "Change, % a year"]
    note = "More diagnosis looks the same here as more disease. Hazard ratios and recovery are taken not to change."
    return Table("Is onset rising or falling?", headings, body, note, 4) if body else None


def _by_wave(source: Source) -> Figure | Table | None:
    """A chart if the waves have several years."""
    found = source.rows("standardised_prevalence")
    title = "Prevalence in each wave, standardised for age"
    note = "Each wave and sex is given the ages of all of them together, within the modelled ages."
    if not found:
        return None
    if len({row["year"] for row in found} - {None}) < 2:
        several = len({row["wave"] for row in found}) > 1
        return crosstab(
            f"{title}, %",
            ["Condition", "Wave"] if several else ["Condition"],
            source.in_order(found),
            lambda row: (
                [source.labels[row["condition"]], row["wave"]] if several else [source.labels[row["condition"]]]
            ),
            lambda row: PEOPLE[row["sex"]],
            lambda row: estimate(row, "prevalence", 1, scale=100),
            note,
        )
    rows = [
        row
        | {"x": row["year"]}
        | {key: row[name] and 100 * row[name] for key, name in (("y", "prevalence"), ("low", "low"), ("high", "high"))}
        for row in source.panelled(source.in_order(found))
        if row["year"] is not None
    ]
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("wave", "Wave"),
        Column("x", "Year"),
        Column("y", "Prevalence, %", 1),
        *interval_columns(1),
    ]
    return Figure("waves", "lines", title, note, columns, rows, source.colours)


def _by_standard(source: Source) -> Table | None:
    """Everybody's in the latest year: from the curve if the study has tables, and otherwise from the last wave."""
    basis = "curve" if source.rows("published_prevalence") else "survey"
    found = [row for row in source.rows("standard_prevalence") if (row["basis"], row["subgroup"]) == (basis, "all")]
    if not found:
        return None
    latest = max(reversed(found), key=lambda row: row["year"] or 0)
    rows = [row for row in found if (row["wave"], row["year"]) == (latest["wave"], latest["year"])]
    when = f" in {int(latest['year'])}" if latest["year"] else ""
    return crosstab(
        f"Prevalence{when} in the standard populations, ages {latest['first_age']} to {latest['last_age']}, %",
        ["Condition", "Standard"],
        source.in_order(rows),
        lambda row: [source.labels[row["condition"]], _STANDARDS[row["standard"]]],
        lambda row: PEOPLE[row["sex"]],
        lambda row: estimate(row, "prevalence", 1, scale=100),
        "Set these beside another country's only for the same ages and the same standard.",
    )


def _overall_incidence(source: Source) -> Table | None:
    """The forecast's only for the conditions that the lifetime figures leave out."""
    found = source.rows("overall_incidence")
    lifetime = {row["condition"] for row in found if row["model"] == "stationary"}
    rows = [row for row in found if (row["model"] == "stationary") == (row["condition"] in lifetime)]
    note = "Among people free of the condition, over all the modelled ages."
    if lifetime:
        note += f" These are the rates of {source.today}."
    if later := dict.fromkeys(source.words[row["condition"]] for row in rows if row["model"] == "cohort"):
        setting = source.rows("cohort_setting")[0]
        whose = f"For {series(later)}, they" if lifetime else "These"
        note += f" {whose} are the rates of {years_between(setting['rates_from'], setting['rates_to'])}."
    return (
        None
        if not rows
        else crosstab(
            "New cases per 1,000 people a year",
            ["Condition"],
            source.in_order(rows),
            lambda row: [source.labels[row["condition"]]],
            lambda row: PEOPLE[row["sex"]],
            lambda row: estimate(row, "rate", 1, scale=1000),
            note,
        )
    )


def _recall(source: Source) -> Figure | None:
    rows = [
        {"panel": source.labels[row["condition"]], "x": (row["age"] + row["last_age"] + 1) / 2}
        | {"y": 1000 * row["estimated"], "point": 1000 * row["recalled"]}
        for row in source.rows("recalled_incidence")
    ]
    columns = [
        Column("panel", "Condition"),
        Column("x", "Age", 1),
        Column("y", "New cases per 1,000 a year", 1),
        Column("point", "Recalled", 1),
    ]
    title = "New cases in the last five years: from prevalence, against the ages that people give"
    note = (
        "Lines are from prevalence over age and time, and marks from recall. Both leave out people who have died since."
    )
    return Figure("recall", "lines", title, note, columns, rows, source.colours) if rows else None
