"""The report's account of risk factors and of value for money."""

from itertools import cycle
from typing import Any

from chronic_db.reporting import options
from chronic_db.reporting.assumed import assumed_numbers, tornado
from chronic_db.reporting.budget import budget_figure
from chronic_db.reporting.direction import percent_through_others
from chronic_db.reporting.figures import CONDITION_COLOURS, Cell, Column, Figure, Table, estimate, interval_columns
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import MODELS, PEOPLE
from chronic_db.store.connection import Row

_WORTH_SAYING = 0.005  # of a gain, which is the least that rounds to 1%


def policy(source: Source) -> dict[str, Any] | None:
    shown = [row["scenario"] for row in source.rows("scenario") if not row["standard"] or row["competes"]]
    totals = [
        *source.rows("appraisal_total"),
        *(row for row in source.rows("lifetime_appraisal") if row["sex"] == "both"),
    ]
    totals = [row for row in totals if row["scenario"] in shown and row["subgroup"] == "all"]
    attributable = _attributable(source)
    if not totals and not attributable:
        return None
    colours = dict(zip((source.scenarios[name] for name in shown), cycle(CONDITION_COLOURS[3:])))
    ranked = options.ranked_options(source) if any(row["cost_change"] for row in totals) else {}
    competing = {options.option_name(source, row["scenario"]) for rows in ranked.values() for row in rows}
    of_options = {label: colour for label, colour in colours.items() if label in competing}
    verdict = options.verdict(source, *next(iter(ranked.items()))) if ranked else []
    by_health = sorted(
        (row for row in totals if row["model"] == totals[0]["model"]), key=lambda row: -row["qaly_change"]
    )
    return {
        "verdict": verdict,
        "options": [options.options_table(source, *one) for one in ranked.items()],
        "sentences": [_sentence(source, row) for row in totals],
        "first_model": verdict or [_sentence(source, row) for row in by_health[:2]],  # for the opening box
        "table": _table(source, totals) if totals else None,
        "attributable": attributable,
        "plane": options.plane(source, ranked, of_options) if ranked else None,
        "acceptability": options.chance_of_being_best(source, ranked, of_options),
        "budget": budget_figure(source, colours),
        "assumed": assumed_numbers(source),
        "tornado": tornado(source, set(shown)),
    }


def _sentence(source: Source, row: Row) -> str:
    health, cost, (who, scale) = row["qaly_change"], row["cost_change"], options.whose(source, row["model"])
    said = f"{who}, “{source.scenarios[row['scenario']]}” {options.health_in_words(scale * health)}"
    if cost:
        said += f" and {options.cost_in_words(source, scale * cost)}"
    if row["icer"]:
        ratio = estimate(row, "icer", None, "icer_")
        within = f" ({ratio.limits})" if ratio.limits else ""
        said += f", which is {source.money(row['icer'])}{within} for each year {'gained' if health > 0 else 'lost'}"
    elif row["dominance"] and cost:
        said += f", so it is {'better' if row['dominance'] == 'dominant' else 'worse'} on both counts"
    if (chance := row["chance_cost_effective"]) is not None:
        threshold = source.money(source.study["threshold"])
        said += f". At {threshold} a year, it is worth its cost in {chance:.0%} of the replicates"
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
        ]
        for row in totals
    ]
    for cells, row in zip(body, totals):
        if row["net_benefit"] is not None:
            cells.append(estimate(row, "net_benefit", None, "net_benefit_", signed=True))
    headings = [
        "Policy",
        "For",
        "Health-adjusted years",
        *map(source.in_money, ("Cost", "Cost per year gained", "Net benefit")),
    ]
    study = source.study
    note = (
        f"Changes from the baseline, with costs discounted at {100 * study['discount_rate']:g}% a year and health at"
        f" {100 * study['health_discount_rate']:g}%. Costs are those of the programme and of care, in the years added"
        " too. One lifetime's figures are for one person."
    )
    if any(row["model"] == "cohort" for row in totals):
        note += " The forecast to its last year misses later gains."
    return Table("Each policy against doing nothing", headings[: len(body[0])], body, note, 2)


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
