"""What the report's sliders need in order to rerun the stationary model in the page."""

from typing import Any

from chronic_db.constants import OLDEST
from chronic_db.reporting.figures import INK, Column, Figure, compact
from chronic_db.reporting.source import Source
from chronic_db.store.connection import Row

MOST_CONDITIONS = 6
_RATE_FIGURES = 10  # significant figures of each yearly rate, which give the database's years to seven decimal places
_FACTOR_FIGURES = 13  # significant figures of each factor of a fitted matrix
_HEALTHY_LINE = "#6f9479"


def what_if(source: Source) -> dict[str, Any] | None:
    """Gather the sliders' conditions, the model that what_if.js runs, and the chart that it redraws.

    There are no sliders without the stationary model, or with more than `MOST_CONDITIONS` in it.
    """
    conditions = [row | {"label": source.labels[row["condition"]]} for row in source.conditions if row["in_stationary"]]
    if not 0 < len(conditions) <= MOST_CONDITIONS:
        return None
    yearly = _yearly_rates(source)
    # A tick is one year's move of the model. In it, each condition takes a turn, in which `mask` is the condition's
    # bit.
    turns = [turn for rates in yearly.values() for tick in rates["ticks"] for turn in tick["turns"]]
    for row in conditions:
        row["has_recovery"] = any(turn["recovery"] for turn in turns if turn["mask"] == row["mask"])
    return {"conditions": conditions, "model": _model(source, conditions, yearly), "figure": _survival(source)}


def _model(source: Source, conditions: list[Row], yearly: dict[str, Any]) -> dict[str, Any]:
    """Give the fitted stationary model as what_if.js reads it, to rerun it in the page when a slider moves.

    `chains` pairs each sex with its age groups, and `yearly` has each sex's rates by year of age. Under "ras", which is
    Denton and Spencer's method, nobody falls ill after the last surveyed age group, so the sliders stop before it.
    Otherwise they act to the end of the life table.
    """
    (setting,) = source.rows("stationary_setting")
    # `deaths` is the key of a scenario that the second slider sets. `lastChanged` is the last age at which sliders act.
    if setting["mortality"] == "ras":
        deaths = "mortality"
        last_changed = setting["last_group"] - 1
    else:
        deaths = "excess_mortality"
        last_changed = OLDEST - setting["step"]
    return {
        "conditions": [{"name": row["condition"], "mask": row["mask"]} for row in conditions],
        "services": [source.measure(f"use_of_{row['service']}") for row in source.rows("service")],
        "deaths": deaths,
        "lastChanged": last_changed,
        "step": setting["step"],
        "startHealthy": setting["start"] == "healthy",
        "chains": list(_age_groups(source).items()),
        "yearly": yearly,
    }


def _age_groups(source: Source) -> dict[str, list[Row]]:
    """List each sex's age groups, with what the page needs to rebuild their transition matrices, and use of services.

    A group has lists over the combinations of conditions, such as each one's `prevalence` and its chance of `death`.
    `use` has an entry for each service. Numbers are rounded to keep the page small.
    """
    uses = source.rows("report_use")
    by_sex: dict[str, list[Row]] = {}
    for group in source.rows("report_factor"):
        sex = group.pop("sex")
        group["use"] = [use["yearly_use"] for use in uses if use["sex"] == sex and use["age"] == group["age"]]
        by_sex.setdefault(source.people[sex], []).append(compact(group, _FACTOR_FIGURES))
    return by_sex


def _yearly_rates(source: Source) -> dict[str, Any]:
    """Give the sliders each sex's starting shares and its rates for each year of age.

    `origin` is the share with each combination of conditions at the first age. Each of the `ticks` is one year's
    hazards of death, onset and recovery. A model that moved a whole age group at a time, as Denton and Spencer's does,
    has none.
    """
    if "yearly_origin" not in source.present:
        return {}
    rates = {source.people[row["sex"]]: {"origin": row["shares"], "ticks": []} for row in source.rows("report_origin")}
    for tick in source.rows("report_tick"):
        people = source.people[tick.pop("sex")]
        rates[people]["ticks"].append(compact(tick, _RATE_FIGURES))
    return rates


def _survival(source: Source) -> Figure:
    """Chart the cohort's survival. The reader's scenario starts as a copy of the baseline, until a slider moves."""
    say, common = source.say.what_if, source.say.common
    survival = source.rows("report_survival")
    series = {"alive": say.alive(), "healthy": say.alive_and_healthy()}
    points = [
        row | {"panel": source.people[row["sex"]], "line": line, "series": label, "y": row[share]}
        for share, label in series.items()
        for line in (say.your_scenario(), say.baseline())
        for row in survival
    ]
    columns = [
        Column("panel", common.sex()),
        Column("series", say.who()),
        Column("line", common.scenario()),
        Column("x", common.age(), 1),
        Column("y", common.share_of_cohort(), 2),
    ]
    colours = {series["alive"]: INK, series["healthy"]: _HEALTHY_LINE}
    return Figure("survival", "lines", say.title(), say.note(), columns, points, colours, legend=True, same_scale=True)
