"""The report's account of risk factors and of value for money."""

from itertools import cycle
from typing import Any

import numpy as np

from chronic_db.reporting.direction import percent_through_others
from chronic_db.reporting.figures import CONDITION_COLOURS, Cell, Column, Figure, Table, estimate, interval_columns
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import MODELS, PEOPLE, count, limits, spoken
from chronic_db.store.connection import Row
from chronic_db.study.schema import as_label

_MOST_DRAWS, _MOST_BARS, _THRESHOLDS = 300, 12, 41
_WORTH_SAYING = 0.005  # of a gain, which is the least that rounds to 1%


def policy(source: Source) -> dict[str, Any] | None:
    own = {row["scenario"] for row in source.rows("scenario") if not row["standard"]}
    totals = [row for row in source.rows("appraisal_total") if row["scenario"] in own and row["subgroup"] == "all"]
    attributable = _attributable(source)
    if not totals and not attributable:
        return None
    draws = [
        row
        for row in source.rows("appraisal_draw")
        if row["scenario"] in own and (row["subgroup"], row["sex"]) == ("all", "both")
    ]
    colours = dict(
        zip((source.scenarios[name] for name in source.scenarios if name in own), cycle(CONDITION_COLOURS[3:]))
    )
    priced = any(row["cost_change"] for row in totals)
    return {
        "sentences": [_sentence(source, row) for row in totals],
        "first_model": [_sentence(source, row) for row in totals if row["model"] == totals[0]["model"]],
        "table": _table(source, totals) if totals else None,
        "attributable": attributable,
        "plane": _plane(source, draws, colours) if priced else None,
        "acceptability": _acceptability(source, totals, draws, colours) if priced else None,
        "tornado": _tornado(source, own),
    }


def _with_limits(row: Row, key: str, prefix: str, scale: float = 1) -> str:
    cell = estimate(row, key, None, prefix, scale)
    return f"{cell.text} ({cell.limits})" if cell.limits else cell.text


def _sentence(source: Source, row: Row) -> str:
    health, cost, scale = row["qaly_change"], row["cost_change"], 1000 if row["model"] == "stationary" else 1
    setting = source.rows(f"{row['model']}_setting")[0]
    if row["model"] == "stationary":
        who = f"Over the lives of 1,000 people from age {setting['first_age']}"
    else:
        who = f"In the whole population from {setting['start']} to {setting['until']}"
    said = (
        f"{who}, “{source.scenarios[row['scenario']]}” {'gains' if health >= 0 else 'loses'}"
        f" {count(abs(health) * scale)} health-adjusted years"
    )
    if cost:
        said += f" and {'costs' if cost > 0 else 'saves'} {count(abs(cost) * scale)}"
    if row["icer"]:
        said += f", which is {_with_limits(row, 'icer', 'icer_')} for each year {'gained' if health > 0 else 'lost'}"
    elif row["dominance"] and cost:
        said += f", so it is {'better' if row['dominance'] == 'dominant' else 'worse'} on both counts"
    if (chance := row["chance_cost_effective"]) is not None:
        said += (
            f". At {count(source.study['threshold'])} a year, it is worth its cost in {chance:.0%} of the replicates"
        )
    for through in source.rows("knock_on"):
        same = (through["model"], through["scenario"]) == (row["model"], row["scenario"])
        if same and through["measure"] != "years" and abs(through["share"] or 0) >= _WORTH_SAYING:
            said += f". Of the change in health, {percent_through_others(through)} comes through other conditions"
    return said + "."


def _table(source: Source, totals: list[Row]) -> Table:
    body: list[list[Cell | str]] = [
        [
            source.scenarios[row["scenario"]],
            MODELS[row["model"]],
            estimate(row, "qaly_change", None, "qaly_", signed=True),
            estimate(row, "cost_change", None, "cost_", signed=True),
            (row["dominance"] or "").capitalize() or estimate(row, "icer", None, "icer_"),
            *[estimate(row, "net_benefit", None, "net_benefit_", signed=True)] * (row["net_benefit"] is not None),
        ]
        for row in totals
    ]
    headings = ["Policy", "For", "Health-adjusted years", "Cost", "Cost per year gained", "Net benefit"]
    study = source.study
    note = (
        f"Changes from the baseline, with costs discounted at {100 * study['discount_rate']:g}% a year and health at"
        f" {100 * study['health_discount_rate']:g}%. Costs are those of the programme, the conditions, and"
        " services in the years added too."
    )
    note += " The forecast counts nothing after its last year, so it misses later gains." * any(
        row["model"] == "cohort" for row in totals
    )
    return Table("Value for money", headings[: len(body[0])], body, note, 2)


def _attributable(source: Source) -> Figure | None:
    labels = {row["factor"]: row["label"] for row in source.rows("risk_factor")}
    rows = [
        {
            "panel": f"{source.labels[row['condition']]}: {labels[row['factor']]}",
            "line": PEOPLE[row["sex"]],
            "x": row["age"],
            "condition": row["condition"],
        }
        | {key: row[name] and 100 * row[name] for key, name in (("y", "fraction"), ("low", "low"), ("high", "high"))}
        for row in source.rows("attributable")
        if row["subgroup"] == "all"
    ]
    columns = [
        Column("panel", "Condition and risk factor"),
        Column("line", "Sex"),
        Column("x", "Age"),
        Column("y", "% of new cases", 1),
        *interval_columns(1),
    ]
    colours = {row["panel"]: source.colours[source.labels[row["condition"]]] for row in rows}
    note = (
        "The share of new cases that would not happen if everybody were at the reference level. Shares for several"
        " factors overlap, and do not add up."
    )
    return (
        Figure(
            "attributable", "lines", "What each risk factor accounts for", note, columns, rows, colours, same_scale=True
        )
        if rows
        else None
    )


def _plane(source: Source, draws: list[Row], colours: dict[str, str]) -> Figure:
    threshold = source.study["threshold"]
    rows = [
        {
            "panel": MODELS[row["model"]],
            "series": source.scenarios[row["scenario"]],
            "kind": "Replicate" if row["draw"] else "Estimate",
        }
        | {"x": row["qaly_change"], "y": row["cost_change"], "worth": threshold and threshold * row["qaly_change"]}
        for row in draws
        if row["draw"] <= _MOST_DRAWS
    ]
    columns = [
        Column("panel", "For"),
        Column("series", "Policy"),
        Column("kind", "Kind"),
        Column("x", "Health-adjusted years gained", 4),
        Column("y", "Added cost", 0),
        Column("worth", "Worth of those years", 0),
    ]
    note = (
        "Large marks are the estimates, and small ones replicates."
        + " Below the dashed line, a policy is worth its cost." * bool(threshold)
    )
    return Figure(
        "plane", "plane", "Cost against health: the cost-effectiveness plane", note, columns, rows, colours, legend=True
    )


def _acceptability(source: Source, totals: list[Row], draws: list[Row], colours: dict[str, str]) -> Figure | None:
    ratios = [row["icer"] for row in totals if row["icer"]]
    highest = 3 * (source.study["threshold"] or max(ratios, default=0))
    rows = []
    for total in totals if highest else ():
        own = [
            row
            for row in draws
            if row["draw"] and (row["model"], row["scenario"]) == (total["model"], total["scenario"])
        ]
        health, cost = (np.array([row[key] for row in own]) for key in ("qaly_change", "cost_change"))
        rows += [
            {
                "panel": MODELS[total["model"]],
                "series": source.scenarios[total["scenario"]],
                "x": float(worth),
                "y": float(100 * (worth * health > cost).mean()),
            }
            for worth in (np.linspace(0, highest, _THRESHOLDS) if own else ())
        ]
    columns = [
        Column("panel", "For"),
        Column("series", "Policy"),
        Column("x", "What a health-adjusted year is worth", 0),
        Column("y", "Chance of being cost-effective, %", 0),
    ]
    title, note = (
        "The chance that each policy is worth its cost",
        "Each is set against the baseline, not against the others.",
    )
    return (
        Figure("acceptability", "lines", title, note, columns, rows, colours, legend=True, same_scale=True)
        if rows
        else None
    )


def _tornado(source: Source, own: set[str]) -> Figure | None:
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
    result = "Net benefit" if found[0]["measure"] == "net_benefit" else "Health-adjusted years gained"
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
    words = [
        source.labels.get(part, spoken(part))
        for part in rest
        if part != "changes" and not (part == "0" and "changes" in rest)
    ]
    return f"{subject}: {', '.join(words)}"
