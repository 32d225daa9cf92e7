"""The report's account of the numbers that a study assumes, and of which matter most."""

from chronic_db.reporting.figures import Cell, Column, Figure, Table
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import MODELS, limits, spoken
from chronic_db.store.connection import Row
from chronic_db.study.schema import as_label

_MOST_BARS = 12


def assumed_numbers(source: Source) -> Table | None:
    body: list[list[Cell | str]] = [
        [
            _assumption(source, row["assumption"]),
            "All" if row["age"] is None else str(row["age"]),
            _as_given(row["value"]) + (f" {source.study['currency'] or ''}".rstrip() if row["is_money"] else ""),
            "Not given" if row["low"] is None else f"{_as_given(row['low'])} to {_as_given(row['high'])}",
        ]
        for row in source.rows("assumed_number")
    ]
    if not body:
        return None
    note = "A number with no limits is taken as exact, so the intervals hold no doubt about it."
    if source.study["price_year"]:
        note += f" Money is at {source.study['price_year']} prices."
    return Table("Every assumed number", ["Assumption", "At age", "Value", "95% limits"], body, note)


def _as_given(value: float) -> str:
    return f"{value:,.12g}".replace("-", "−")


def tornado(source: Source, own: set[str]) -> Figure | None:
    ranges = {row["assumption"]: limits(row["low"], row["high"]) for row in source.rows("assumption")}
    found = [
        row
        for row in source.rows("sensitivity")
        if row["scenario"] in own and row["at_low"] is not None and row["at_high"] is not None
    ]
    found = [row for row in found if abs(row["at_high"] - row["at_low"]) > 1e-4 * abs(row["value"])]
    rows: list[Row] = []
    for row in sorted(
        found,
        key=lambda row: (list(MODELS).index(row["model"]), row["scenario"], -abs(row["at_high"] - row["at_low"])),
    ):
        choice = f"{source.scenarios[row['scenario']]}: {MODELS[row['model']].lower()}"
        if sum(one["policy"] == choice for one in rows) < _MOST_BARS:
            name = f"{_assumption(source, row['assumption'])} ({ranges[row['assumption']]})"
            rows.append({"policy": choice, "x": name, "y": row["value"], "low": row["at_low"], "high": row["at_high"]})
    if not rows:
        return None
    result = source.in_money("Net benefit") if found[0]["measure"] == "net_benefit" else "Health-adjusted years gained"
    columns = [
        Column("policy", "Policy"),
        Column("x", "Assumption"),
        Column("y", result, 3),
        Column("low", "At its low limit", 3),
        Column("high", "At its high limit", 3),
    ]
    note = "Each bar moves one assumption from the estimate to its low limit (light) and its high limit (dark)."
    return Figure(
        "tornado",
        "tornado",
        "Which assumptions matter most",
        note,
        columns,
        rows,
        choices={"policy": rows[0]["policy"]},
    )


def _assumption(source: Source, key: str) -> str:
    """A dotted key of the study, in words."""
    section, name, *rest = key.split(".")
    subject = {"conditions": source.labels, "scenarios": source.scenarios}.get(section, {}).get(name, as_label(name))
    words = [source.labels.get(part, spoken(part)) for part in rest]
    if rest[:1] == ["changes"]:  # they count from 0 in a key, and most scenarios have only one
        words[:2] = [f"change {int(rest[1]) + 1}"] if rest[1] != "0" else []
    return f"{subject}: {', '.join(words)}" if words else as_label(name)
