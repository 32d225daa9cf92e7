"""The report's choice among competing options: their order, the frontier, and the chance that each is best."""

from chronic_db.reporting.figures import Cell, Column, Figure, Table
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import MODELS, count
from chronic_db.store.connection import Row

_MOST_DRAWS = 300  # of one option on the plane
_NOTHING, _GREY = "Doing nothing", "#8a8a8a"
_STATUS = {"efficient": "Efficient", "dominated": "Dominated", "extended": "Beaten by a mixture"}


def ranked_options(source: Source) -> dict[str, list[Row]]:
    """By model, each in order of health. The forecast's for life leads, since it is the one to decide on."""
    rows = [*source.rows("lifetime_frontier"), *source.rows("frontier")]
    models = dict.fromkeys(row["model"] for row in rows)
    return {model: [row for row in rows if row["model"] == model] for model in models}


def option_name(source: Source, scenario: str) -> str:
    return _NOTHING if scenario == "baseline" else source.scenarios[scenario]


def whose(source: Source, model: str) -> tuple[str, float]:
    """Whom a model's figures are for, to begin a sentence; and what they are multiplied by to be so."""
    if model == "stationary":
        return f"Over the lives of 1,000 people from age {source.rows('stationary_setting')[0]['first_age']}", 1000
    setting = source.rows("cohort_setting")[0]
    if model == "cohort":
        return f"In the whole population from {setting['start']} to {setting['until']}", 1
    return f"Over everybody's lives, with programmes that stop by the end of {setting['until']}", 1


def verdict(source: Source, model: str, options: list[Row]) -> list[str]:
    """The option with the highest net benefit, and its nearest rival. There is no best without a threshold."""
    if source.study["threshold"] is None:
        return []
    best = max(options, key=lambda row: row["net_benefit"])
    rival = max(
        (row for row in options if row is not best), key=lambda row: (row["chance_best"] or 0, row["net_benefit"])
    )
    who, scale = whose(source, model)
    worth = source.money(source.study["threshold"])
    paragraphs = []
    for opening, option in (
        (f"If a health-adjusted year is worth {worth}, the best option is", best),
        ("Its nearest rival is", rival),
    ):
        said = f"{opening} {_quoted(source, option['scenario'])}"
        if option["chance_best"] is not None:
            said += f" (best in {option['chance_best']:.0%} of the replicates)"
        if option["scenario"] != "baseline":
            said += f". {who}, it {_what_it_does(source, option, scale)}"
            who = "For the same people"
        paragraphs.append(said + ".")
    by_mean = max(options, key=lambda row: row["net_benefit_mean"] or 0)
    if best["net_benefit_mean"] is not None and by_mean is not best:
        paragraphs[-1] += f" By the mean over the replicates, {_quoted(source, by_mean['scenario'])} comes first."
    return paragraphs


def _quoted(source: Source, scenario: str) -> str:
    return _NOTHING.lower() if scenario == "baseline" else f"“{source.scenarios[scenario]}”"


def health_in_words(years: float) -> str:
    return f"{'gains' if years >= 0 else 'loses'} {count(abs(years))} health-adjusted years"


def cost_in_words(source: Source, cost: float) -> str:
    return f"{'costs' if cost >= 0 else 'saves'} {source.money(abs(cost))}"


def _what_it_does(source: Source, option: Row, scale: float) -> str:
    health, cost = scale * option["qaly_change"], scale * option["cost_change"]
    said = f"{health_in_words(health)} and {cost_in_words(source, cost)}"
    if option["icer"] is not None:
        said += (
            f", which is {source.money(option['icer'])} for each year gained over {_quoted(source, option['against'])}"
        )
    return said


def options_table(source: Source, model: str, options: list[Row]) -> Table:
    who, scale = whose(source, model)

    def with_mean(option: Row, key: str, mean: str) -> Cell:
        if option[key] is None or option["scenario"] == "baseline":
            return Cell("–")
        beside = "" if option[mean] is None else f"mean {count(scale * option[mean], signed=True)}"
        return Cell(count(scale * option[key], signed=True), beside)

    columns: dict[str, list[Cell | str]] = {
        "Option": [option_name(source, one["scenario"]) for one in options],
        "Standing": [_STATUS[one["status"]] for one in options],
        "Health-adjusted years": [with_mean(one, "qaly_change", "qaly_mean") for one in options],
        source.in_money("Cost"): [with_mean(one, "cost_change", "cost_mean") for one in options],
        source.in_money("Cost per further year"): [count(one["icer"]) for one in options],
    }
    if source.study["threshold"] is not None:
        columns[source.in_money("Net benefit")] = [with_mean(one, "net_benefit", "net_benefit_mean") for one in options]
    if options[0]["chance_best"] is not None:
        columns["Chance of being best"] = [f"{one['chance_best']:.0%}" for one in options]
    note = (
        f"{who}. A dominated option gives no more health than another, for no less money. One that is beaten by a"
        " mixture gives less than sharing the same money between two others would. Each efficient option's cost per"
        " further year is against the efficient one above it."
    )
    for row in source.rows("perfect_information"):
        if row["model"] == model:
            note += f" Removing all the doubt before choosing would be worth {source.money(scale * row['value'])}."
    body = [list(row) for row in zip(*columns.values())]
    return Table(f"The options in order: {MODELS[model].lower()}", list(columns), body, note, 2)


def plane(source: Source, ranked: dict[str, list[Row]], colours: dict[str, str]) -> Figure:
    threshold, rows = source.study["threshold"], []
    draws = [*source.rows("lifetime_draw"), *source.rows("appraisal_draw")]
    draws = [
        row for row in draws if (row["subgroup"], row["sex"]) == ("all", "both") and 0 < row["draw"] <= _MOST_DRAWS
    ]
    for model, options in ranked.items():
        for option in options:
            named = {"panel": MODELS[model], "series": option_name(source, option["scenario"])}
            own = [row for row in draws if (row["model"], row["scenario"]) == (model, option["scenario"])]
            for row in (option, *own):
                point = {"kind": "Estimate" if row is option else "Replicate", "x": row["qaly_change"]}
                point |= {"y": row["cost_change"], "worth": threshold and threshold * row["qaly_change"]}
                point["frontier"] = row["cost_change"] if row.get("status") == "efficient" else None
                rows.append(named | point)
    columns = [
        Column("panel", "For"),
        Column("series", "Policy"),
        Column("kind", "Kind"),
        Column("x", "Health-adjusted years gained", 4),
        Column("y", source.in_money("Added cost"), 0),
        Column("worth", source.in_money("Worth of those years"), 0),
        Column("frontier", source.in_money("Cost, if on the frontier"), 0),
    ]
    note = "Large marks are the estimates, and small ones replicates. The solid line joins the efficient options."
    if threshold:
        note += " Below the dashed line, a policy is better than doing nothing."
    title = "Cost against health: the cost-effectiveness plane"
    return Figure("plane", "plane", title, note, columns, rows, {_NOTHING: _GREY} | colours, legend=True)


def chance_of_being_best(source: Source, ranked: dict[str, list[Row]], colours: dict[str, str]) -> Figure | None:
    found = source.rows("acceptability")
    rows = [
        {
            "panel": MODELS[model],
            "series": option_name(source, row["scenario"]),
            "x": row["threshold"],
            "y": 100 * row["chance_best"],
        }
        for model in ranked
        for row in found
        if row["model"] == model
    ]
    if not rows:
        return None
    columns = [
        Column("panel", "For"),
        Column("series", "Policy"),
        Column("x", source.in_money("Worth of a year of health"), 0),
        Column("y", "Chance of being best, %", 0),
    ]
    title, note = "The chance that each option is the best", "At each threshold, the chances add up to 100%."
    colours = {_NOTHING: _GREY} | colours
    return Figure("acceptability", "lines", title, note, columns, rows, colours, legend=True, same_scale=True)
