"""The report's choice among competing options: their order, the frontier, and the chance that each is best.

An option is a row of `frontier` or `lifetime_frontier`. The baseline is among them, as the option of doing nothing.
"""

from chronic_db.reporting.figures import Cell, Column, Figure, Table
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import count, whole_percent
from chronic_db.store.connection import Row

_MOST_DRAWS = 300  # of one option on the plane
_GREY = "#8a8a8a"  # for doing nothing
_LIVES = 1000  # The stationary model's figures are for one person, and are quoted for this many.


def ranked_options(source: Source) -> dict[str, list[Row]]:
    """List each model's competing options, doing nothing among them, in order of the health that they gain.

    The forecast that follows everybody to the end of their lives comes first, as the model to decide on.
    """
    by_model: dict[str, list[Row]] = {}
    for option in [*source.rows("lifetime_frontier"), *source.rows("frontier")]:
        by_model.setdefault(option["model"], []).append(option)
    return by_model


def option_name(source: Source, scenario: str) -> str:
    return source.say.options.doing_nothing() if scenario == "baseline" else source.scenarios[scenario]


def _name_in_sentence(source: Source, scenario: str) -> str:
    say = source.say.options
    return say.doing_nothing_in_sentence() if scenario == "baseline" else say.quoted(label=source.scenarios[scenario])


def scope_of(source: Source, model: str) -> tuple[str, float]:
    """Say whom and what years a model's quoted figures cover, and give the factor that scales its figures to them.

    The stationary model's figures are for one person, so they are scaled up to `_LIVES` people. The forecast's are
    already for the population: up to its last year for "cohort", and otherwise to the end of everybody's lives.
    """
    say = source.say.options
    if model == "stationary":
        first_age = source.rows("stationary_setting")[0]["first_age"]
        return say.over_lives(lives=_LIVES, first_age=first_age), _LIVES
    setting = source.rows("cohort_setting")[0]
    if model == "cohort":
        return say.over_forecast(start=setting["start"], until=setting["until"]), 1
    return say.over_forecast_for_life(until=setting["until"]), 1


def health_and_cost(source: Source, row: Row, scale: float) -> Row:
    """Give the facts for a sentence on a policy: whether it gains health and saves money, and how much of each.

    `row` has its changes from doing nothing, in health-adjusted years and in cost. Both are multiplied by `scale`.
    """
    health = scale * row["qaly_change"]
    cost = scale * (row["cost_change"] or 0)
    return {"gains": health >= 0, "years": count(abs(health)), "saves": cost < 0, "money": source.money(abs(cost))}


def verdict(source: Source, model: str, options: list[Row]) -> list[str]:
    """Write a paragraph on the option with the highest net benefit, and one on its nearest rival.

    The rival is the other option that is best in the most replicates. Without a threshold there is no net benefit,
    and so no verdict.
    """
    if source.study["threshold"] is None:
        return []
    say = source.say.options
    best = max(options, key=lambda row: row["net_benefit"])
    others = [row for row in options if row is not best]
    rival = max(others, key=lambda row: (row["chance_best"] or 0, row["net_benefit"]))
    best_on_average = max(options, key=lambda row: row["net_benefit_mean"] or 0)
    scope, scale = scope_of(source, model)

    threshold = source.money(source.study["threshold"])
    on_best = [
        say.best(option=_name_in_sentence(source, best["scenario"]), chance=best["chance_best"], threshold=threshold)
    ]
    if best["scenario"] != "baseline":
        on_best.append(_what_it_does(source, best, scope, scale))
        scope = say.same_scope()

    on_rival = [say.rival(option=_name_in_sentence(source, rival["scenario"]), chance=rival["chance_best"])]
    if rival["scenario"] != "baseline":
        on_rival.append(_what_it_does(source, rival, scope, scale))
    if best["net_benefit_mean"] is not None and best_on_average is not best:
        on_rival.append(say.best_on_average(option=_name_in_sentence(source, best_on_average["scenario"])))
    return [" ".join(on_best), " ".join(on_rival)]


def _what_it_does(source: Source, option: Row, scope: str, scale: float) -> str:
    """Say what an option gains and costs, for the people and years that `scope` describes, with amounts times `scale`.

    An option that no other, nor any mixture, beats has an `icer`: its added cost for each health-adjusted year that it
    adds to the previous such option, `against`. That is given too.
    """
    say = source.say.options
    changes = health_and_cost(source, option, scale)
    if option["icer"] is None:
        return say.outcome(scope=scope, **changes)
    against = _name_in_sentence(source, option["against"])
    return say.outcome_with_ratio(scope=scope, ratio=source.money(option["icer"]), against=against, **changes)


def options_table(source: Source, model: str, options: list[Row]) -> Table:
    """Tabulate one model's options in order of health, with each one's standing against the others."""
    say, common = source.say.options, source.say.common
    scope, scale = scope_of(source, model)
    has_threshold = source.study["threshold"] is not None
    has_chances = options[0]["chance_best"] is not None

    def with_mean(option: Row, key: str, mean_key: str) -> Cell:
        """Write an option's estimate, with the mean over the replicates beside it."""
        if option[key] is None or option["scenario"] == "baseline":
            return Cell("–")
        mean = "" if option[mean_key] is None else say.mean(amount=count(scale * option[mean_key], signed=True))
        return Cell(count(scale * option[key], signed=True), mean)

    headings = [
        say.option(),
        say.standing_heading(),
        common.health(),
        source.in_money(common.cost()),
        source.in_money(say.cost_per_further_year()),
    ]
    if has_threshold:
        headings.append(source.in_money(common.net_benefit()))
    if has_chances:
        headings.append(say.chance_heading())
    body = []
    for option in options:
        cells: list[Cell | str] = [
            option_name(source, option["scenario"]),
            say.standing(status=option["status"]),
            with_mean(option, "qaly_change", "qaly_mean"),
            with_mean(option, "cost_change", "cost_mean"),
            count(option["icer"]),
        ]
        if has_threshold:
            cells.append(with_mean(option, "net_benefit", "net_benefit_mean"))
        if has_chances:
            cells.append(whole_percent(option["chance_best"]))
        body.append(cells)
    notes = [say.table_note(scope=scope)]
    for row in source.rows("perfect_information"):
        if row["model"] == model:
            notes.append(say.perfect_information(worth=source.money(scale * row["value"])))
    return Table(say.table_title(model=source.models[model]), headings, body, " ".join(notes), labels=2)


def plane(source: Source, ranked: dict[str, list[Row]], colours: dict[str, str]) -> Figure:
    """Chart cost against health, with a mark for each option's estimate and for each of its replicates."""
    say, common = source.say.options, source.say.common
    threshold = source.study["threshold"]
    # Draw 0 is the estimate itself, and the rest are replicates.
    draws = [
        row
        for row in [*source.rows("lifetime_draw"), *source.rows("appraisal_draw")]
        if row["subgroup"] == "all" and row["sex"] == "both" and 0 < row["draw"] <= _MOST_DRAWS
    ]
    marks = []
    for model, options in ranked.items():
        for option in options:
            labels = {"panel": source.models[model], "series": option_name(source, option["scenario"])}
            marks.append(labels | _mark(option, say.estimate(), threshold))
            for draw in draws:
                if draw["model"] == model and draw["scenario"] == option["scenario"]:
                    marks.append(labels | _mark(draw, say.replicate(), threshold))
    columns = [
        Column("panel", common.for_model()),
        Column("series", common.policy()),
        Column("kind", common.kind()),
        Column("x", common.health_gained(), 4),
        Column("y", source.in_money(say.added_cost()), 0),
        Column("worth", source.in_money(say.worth_of_years()), 0),
        Column("frontier", source.in_money(say.cost_on_frontier()), 0),
    ]
    note = say.plane_note(has_threshold=bool(threshold))
    colours = {say.doing_nothing(): _GREY} | colours
    return Figure("plane", "plane", say.plane_title(), note, columns, marks, colours, legend=True)


def _mark(row: Row, kind: str, threshold: float | None) -> Row:
    """Place an option or a replicate on the chart of added cost against health-adjusted years gained.

    The chart draws one line through `worth`, the value of those years at the `threshold` for each. It draws another
    through `frontier`, which only efficient options have: those that no other option, nor any mixture, beats.
    """
    return {
        "kind": kind,
        "x": row["qaly_change"],
        "y": row["cost_change"],
        "worth": threshold * row["qaly_change"] if threshold else threshold,
        "frontier": row["cost_change"] if row.get("status") == "efficient" else None,
    }


def chance_of_being_best(source: Source, ranked: dict[str, list[Row]], colours: dict[str, str]) -> Figure | None:
    """Chart the share of the replicates in which each option is best, against the worth of a year of health."""
    chances = source.rows("acceptability")
    points = [
        {
            "panel": source.models[model],
            "series": option_name(source, row["scenario"]),
            "x": row["threshold"],
            "y": 100 * row["chance_best"],
        }
        for model in ranked
        for row in chances
        if row["model"] == model
    ]
    if not points:
        return None
    say, common = source.say.options, source.say.common
    columns = [
        Column("panel", common.for_model()),
        Column("series", common.policy()),
        Column("x", source.in_money(say.threshold()), 0),
        Column("y", say.chance_axis(), 0),
    ]
    title, note = say.chance_title(), say.chance_note()
    colours = {say.doing_nothing(): _GREY} | colours
    return Figure("acceptability", "lines", title, note, columns, points, colours, legend=True, same_scale=True)
