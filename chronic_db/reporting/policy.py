"""The report's account of risk factors and of value for money."""

from itertools import cycle
from typing import Any

from chronic_db.reporting import options
from chronic_db.reporting.assumed import assumed_numbers, tornado
from chronic_db.reporting.budget import budget_figure
from chronic_db.reporting.direction import percent_through_others
from chronic_db.reporting.figures import CONDITION_COLOURS, Cell, Column, Figure, Table, estimate, scaled_point
from chronic_db.reporting.source import Source
from chronic_db.store.connection import Row

_WORTH_SAYING = 0.005  # of a gain, which is the least that rounds to 1%
_POLICY_COLOURS = CONDITION_COLOURS[3:]  # The first three conditions keep their colours to themselves.
_POLICIES_IN_OPENING = 2


def policy(source: Source) -> dict[str, Any] | None:
    """Gather what policy.html shows, if the study appraises any policy or has risk factors.

    A policy is a scenario that the study defines, or a standard one that it enters as a competing option. `ranked`
    lists those options for each model, with the model to decide on first.
    """
    policies = [row["scenario"] for row in source.rows("scenario") if not row["standard"] or row["competes"]]
    totals = _totals(source, policies)
    attributable = _attributable(source)
    if not totals and not attributable:
        return None
    colours = dict(zip((source.scenarios[name] for name in policies), cycle(_POLICY_COLOURS)))
    has_costs = any(row["cost_change"] for row in totals)
    ranked = options.ranked_options(source) if has_costs else {}
    competing = {options.option_name(source, row["scenario"]) for rows in ranked.values() for row in rows}
    option_colours = {label: colour for label, colour in colours.items() if label in competing}
    verdict = []
    if ranked:
        deciding_model = next(iter(ranked))
        verdict = options.verdict(source, deciding_model, ranked[deciding_model])
    return {
        "verdict": verdict,
        "options": [options.options_table(source, model, rows) for model, rows in ranked.items()],
        "sentences": [_paragraph(source, row) for row in totals],
        "first_model": verdict or _largest_gains(source, totals),  # for the report's opening
        "table": _table(source, totals) if totals else None,
        "attributable": attributable,
        "plane": options.plane(source, ranked, option_colours) if ranked else None,
        "acceptability": options.chance_of_being_best(source, ranked, option_colours),
        "budget": budget_figure(source, colours),
        "assumed": assumed_numbers(source),
        "tornado": tornado(source, set(policies)),
    }


def _totals(source: Source, policies: list[str]) -> list[Row]:
    """Give each policy's changes in health and cost in each model, for both sexes and all subgroups together.

    The forecast appears twice if it was also carried on to the end of everybody's lives.
    """
    within_models = source.rows("appraisal_total")
    for_life = [row for row in source.rows("lifetime_appraisal") if row["sex"] == "both"]
    return [row for row in within_models + for_life if row["scenario"] in policies and row["subgroup"] == "all"]


def _largest_gains(source: Source, totals: list[Row]) -> list[str]:
    """Describe the policies that gain the most health in the first model."""
    of_first_model = [row for row in totals if row["model"] == totals[0]["model"]]
    by_health = sorted(of_first_model, key=lambda row: -row["qaly_change"])
    return [_paragraph(source, row) for row in by_health[:_POLICIES_IN_OPENING]]


def _paragraph(source: Source, total: Row) -> str:
    """Say what one policy does in one model, how sure its worth is, and how much comes through other conditions."""
    say = source.say.policy
    sentences = [_outcome(source, total)]
    if total["chance_cost_effective"] is not None:
        threshold = source.money(source.study["threshold"])
        sentences.append(say.chance_worth_its_cost(threshold=threshold, chance=total["chance_cost_effective"]))
    # `share` is the part of a gain that comes from changing the onset of other conditions. It is given for plain years
    # of life and for health-adjusted years, and only the second is quoted.
    for row in source.rows("knock_on"):
        is_this_policy = row["model"] == total["model"] and row["scenario"] == total["scenario"]
        if is_this_policy and row["measure"] != "years" and abs(row["share"] or 0) >= _WORTH_SAYING:
            sentences.append(say.through_others(share=percent_through_others(row)))
    return " ".join(sentences)


def _outcome(source: Source, total: Row) -> str:
    """Say what a policy gains and costs against doing nothing, and how the two compare.

    In `total`, `icer` is the cost for each health-adjusted year, where there is a trade-off. Otherwise `dominance` says
    whether the policy is better and cheaper, or worse and dearer.
    """
    say = source.say.policy
    scope, scale = options.scope_of(source, total["model"])
    facts = {"scope": scope, "policy": source.scenarios[total["scenario"]]}
    facts |= options.health_and_cost(source, total, scale)
    if not total["cost_change"]:
        return say.health_alone(**facts)
    if total["icer"]:
        limits = estimate(total, "icer", None, "icer_").limits
        return say.trade_off(ratio=source.money(total["icer"]), limits=limits, **facts)
    return say.health_and_cost(dominance=total["dominance"], **facts)


def _table(source: Source, totals: list[Row]) -> Table:
    """Tabulate each policy's health, cost and net benefit against doing nothing."""
    say, common = source.say.policy, source.say.common
    body = []
    for row in totals:
        cells: list[Cell | str] = [
            source.scenarios[row["scenario"]],
            source.models[row["model"]],
            estimate(row, "qaly_change", None, "qaly_", signed=True),
            estimate(row, "cost_change", None, "cost_", signed=True),
            say.dominance(dominance=row["dominance"]) if row["dominance"] else estimate(row, "icer", None, "icer_"),
        ]
        if row["net_benefit"] is not None:
            cells.append(estimate(row, "net_benefit", None, "net_benefit_", signed=True))
        body.append(cells)
    headings = [
        common.policy(),
        common.for_model(),
        common.health(),
        source.in_money(common.cost()),
        source.in_money(say.cost_per_year()),
    ]
    if totals[0]["net_benefit"] is not None:
        headings.append(source.in_money(common.net_benefit()))
    note = say.table_note(
        cost_rate=source.study["discount_rate"],
        health_rate=source.study["health_discount_rate"],
        has_forecast=any(row["model"] == "cohort" for row in totals),
    )
    return Table(say.table_title(), headings, body, note, labels=2)


def _attributable(source: Source) -> Figure | None:
    """Chart the share of each condition's new cases that each risk factor accounts for, by age."""
    fractions = [row for row in source.rows("attributable") if row["subgroup"] == "all"]
    if not fractions:
        return None
    say, common = source.say.policy, source.say.common
    factors = {row["factor"]: row["label"] for row in source.rows("risk_factor")}
    points = [
        {
            "panel": say.attributable_panel(condition=source.labels[row["condition"]], factor=factors[row["factor"]]),
            "line": source.people[row["sex"]],
            "x": row["age"],
            "condition": row["condition"],
            **scaled_point(row, "fraction", 100),
        }
        for row in fractions
    ]
    columns = [
        Column("panel", say.condition_and_factor()),
        Column("line", common.sex()),
        Column("x", common.age()),
        Column("y", say.share_of_new_cases(), 1),
        *source.interval_columns(1),
    ]
    colours = {point["panel"]: source.colours[source.labels[point["condition"]]] for point in points}
    title, note = say.attributable_title(), say.attributable_note()
    return Figure("attributable", "lines", title, note, columns, points, colours, same_scale=True)
