"""What the stationary model's scenarios gain, in years, services and costs.

Here `effects` are the rows of `report_effect` for everybody: one for each scenario, sex and measure.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from chronic_db.reporting.figures import Column, Figure, Table, crosstab, estimate, scaled_point
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import number
from chronic_db.store.connection import Row

GAINS = ("healthy_years", "years", "health_adjusted_years")
# These measures are shown only where the report weighs a policy's cost against its health.
APPRAISAL_ONLY = ("discounted_health_adjusted_years", "lifetime_service_cost", "programme_cost", "total_cost")
_PARTS_OF_COST = {"condition_cost", "service_cost"}


def by_sex(rows: Iterable[Row]) -> dict[str, dict[str, Row]]:
    """Index rows by sex, and then by measure."""
    indexed: dict[str, dict[str, Row]] = {}
    for row in rows:
        indexed.setdefault(row["sex"], {})[row["measure"]] = row
    return indexed


def of_measures(rows: Iterable[Row], measures: Sequence[str]) -> list[Row]:
    """Keep the rows of some measures, in the order of those measures."""
    kept = [row for row in rows if row["measure"] in measures]
    return sorted(kept, key=lambda row: measures.index(row["measure"]))


def _without_baseline(effects: list[Row]) -> list[Row]:
    return [row for row in effects if row["scenario"] != "baseline"]


def _baseline_value(effect: Row) -> float:
    """Recover the baseline's figure from a scenario's row, whose `change` is its `value` less the baseline's."""
    return float(effect["value"] - effect["change"])


def best_gains(effects: list[Row]) -> list[dict[str, Any]]:
    """List the scenarios that add the most healthy years, each with its effects on the sexes for which it wins.

    `effects` has a row for each scenario, sex and measure, with its `change` from the baseline. The winners among all
    scenarios come first. If a standard scenario, one that every study has, wins for a sex, the best of those that the
    study itself defines follows, marked `own`. Each entry has `scenario`, `own`, and its rows in
    `by_sex[sex][measure]`.
    """
    gains = of_measures(_without_baseline(effects), ["healthy_years"])
    winners = _winners(gains)
    study_winners = _winners([row for row in gains if not row["standard"]])
    runners_up = {sex: study_winners[sex] for sex in winners if study_winners.get(sex, winners[sex]) != winners[sex]}
    return [*_entries(effects, winners, own=False), *_entries(effects, runners_up, own=True)]


def _winners(gains: list[Row]) -> dict[str, str]:
    """Name the scenario with the largest change for each sex."""
    winners = {}
    for sex in dict.fromkeys(row["sex"] for row in gains):
        best = max((row for row in gains if row["sex"] == sex), key=lambda row: row["change"])
        winners[sex] = best["scenario"]
    return winners


def _entries(effects: list[Row], winners: dict[str, str], own: bool) -> list[dict[str, Any]]:
    """Give an entry for each winning scenario, with its rows of `effects` in `by_sex[sex][measure]`.

    `winners` names a scenario for each sex, and sexes with the same winner share an entry. `own` marks the entries as
    the best among the study's own scenarios, and not among all.
    """
    entries: dict[str, dict[str, Any]] = {}
    for sex, scenario in winners.items():
        entry = entries.setdefault(scenario, {"scenario": scenario, "own": own, "by_sex": {}})
        entry["by_sex"] |= by_sex(row for row in effects if row["scenario"] == scenario and row["sex"] == sex)
    return list(entries.values())


def _bar(source: Source, effect: Row, scale: float) -> Row:
    """Give the bar for one scenario's change in one measure, multiplied by `scale`."""
    return {
        "x": source.scenarios[effect["scenario"]],
        "series": source.scenario_subjects[effect["scenario"]],
        **scaled_point(effect, "change", scale, "change_"),
        "panel": source.people[effect["sex"]],
        "measure": source.measure(effect["measure"]),
    }


def _bar_chart(source: Source, name: str, title: str, note: str, unit: str, bars: list[Row]) -> Figure:
    """Rank the scenarios' bars for each sex, in a measure that the reader picks."""
    common = source.say.common
    columns = [
        Column("measure", common.measure()),
        Column("panel", common.sex()),
        Column("x", common.scenario()),
        Column("series", common.condition()),
        Column("y", unit, 2),
        *source.interval_columns(2),
    ]
    choices = {"measure": bars[0]["measure"]}
    return Figure(name, "ranked", title, note, columns, bars, source.scenario_colours, choices, same_scale=True)


def ranking_figure(source: Source, setting: Row, effects: list[Row]) -> Figure:
    """Rank the scenarios by the years that they gain."""
    say = source.say.gains
    bars = [_bar(source, row, scale=1) for row in of_measures(_without_baseline(effects), GAINS)]
    note = say.ranking_note(first_age=setting["first_age"])
    return _bar_chart(source, "scenarios", say.ranking_title(), note, say.years_gained(), bars)


def scenario_table(source: Source, setting: Row, effects: list[Row]) -> Table:
    """Tabulate the healthy years and the years of life that each scenario gains."""
    say, common = source.say.gains, source.say.common
    return crosstab(
        say.table_title(first_age=setting["first_age"]),
        [common.scenario()],
        of_measures(_without_baseline(effects), ["healthy_years", "years"]),
        down=lambda row: [source.scenarios[row["scenario"]]],
        across=lambda row: common.measure_for_sex(
            measure=source.measure(row["measure"]), people=source.people[row["sex"]]
        ),
        cell=lambda row: estimate(row, "change", 2, "change_", signed=True),
    )


def services_part(source: Source, setting: Row, effects: list[Row]) -> dict[str, Any] | None:
    """Gather the chart and tables of the use of services and of costs, if the study has either.

    `effects` has a row for each scenario, sex and measure. The chart shows each change as a percentage of the baseline.
    The table `baseline` has the baseline's own amounts, and `index` has each scenario's with the baseline's as 100.
    """
    rows = _uses_and_costs(source, effects)
    bars = [
        _bar(source, row, scale=100 / _baseline_value(row))
        for row in _without_baseline(rows)
        if _baseline_value(row) != 0
    ]
    if not bars:
        return None
    say, common = source.say.gains, source.say.common
    has_services = bool(source.rows("service"))
    has_costs = any(row["measure"] == "cost" for row in rows)
    subject = say.subject(has_services=has_services, has_costs=has_costs)
    figure = _bar_chart(
        source, "services", say.services_title(subject=subject), say.services_note(), say.percent_change(), bars
    )
    baseline = crosstab(
        say.baseline_title(subject=subject),
        [""],
        (row for row in rows if row["scenario"] == "baseline"),
        down=lambda row: [source.measure(row["measure"])],
        across=lambda row: source.people[row["sex"]],
        cell=lambda row: estimate(row, "value", None),
        note=say.baseline_note(
            has_services=has_services,
            has_costs=has_costs,
            first_age=setting["first_age"],
            last_age=setting["last_age"],
            discount_rate=source.study["discount_rate"],
        ),
    )
    index = crosstab(
        say.index_title(subject=subject),
        [common.scenario(), common.sex()],
        rows,
        down=lambda row: [source.scenarios[row["scenario"]], source.people[row["sex"]]],
        across=lambda row: source.measure(row["measure"]),
        cell=_index,
    )
    return {"subject": subject, "figure": figure, "baseline": baseline, "index": index}


def _uses_and_costs(source: Source, effects: list[Row]) -> list[Row]:
    """Pick the rows of `effects` whose measure is the use of a service or a cost, except those only for appraisals.

    Cost has two parts, for conditions and for services. They are left out unless the study has both, since one alone
    would repeat the total.
    """
    measures = [name for name in source.measures_in("uses", "currency") if name not in APPRAISAL_ONLY]
    rows = [row for row in of_measures(effects, measures) if row["value"] is not None]
    if _PARTS_OF_COST.issubset(row["measure"] for row in rows):
        return rows
    return [row for row in rows if row["measure"] not in _PARTS_OF_COST]


def _index(effect: Row) -> str:
    """Write a scenario's value with the baseline's as 100. It is empty where the baseline's is zero."""
    baseline = _baseline_value(effect)
    return number(100 * effect["value"] / baseline, 1) if baseline != 0 else ""
