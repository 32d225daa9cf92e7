"""The report's account of the numbers that a study assumes, and of which matter most."""

from collections import Counter

from chronic_db.reporting.figures import Cell, Column, Figure, Table
from chronic_db.reporting.source import MODELS, Source
from chronic_db.reporting.words import limits, spoken
from chronic_db.store.connection import Row
from chronic_db.study.schema import as_label

_MOST_BARS = 12  # for one policy in one model
_LEAST_SWING = 1e-4  # An assumption gets no bar unless it moves the result by more than this share of it.


def assumed_numbers(source: Source) -> Table | None:
    """Tabulate every number that the study assumes, with its limits."""
    rows = source.rows("assumed_number")
    if not rows:
        return None
    say = source.say.assumed
    body: list[list[Cell | str]] = [
        [
            _assumption_name(source, row["assumption"]),
            say.age(age=row["age"]),
            say.value(value=_as_given(row["value"]), currency=source.study["currency"] if row["is_money"] else None),
            say.no_limits()
            if row["low"] is None
            else say.limits(low=_as_given(row["low"]), high=_as_given(row["high"])),
        ]
        for row in rows
    ]
    headings = [say.assumption(), say.at_age(), say.value_heading(), say.limits_heading()]
    return Table(say.title(), headings, body, say.note(price_year=source.study["price_year"]))


def _as_given(value: float) -> str:
    """Write a number with all the digits that the study gave it."""
    return f"{value:,.12g}".replace("-", "−")


def tornado(source: Source, scenarios: set[str]) -> Figure | None:
    """Chart how far each scenario's result moves when one assumption at a time goes to its limits."""
    moves = [row for row in source.rows("sensitivity") if row["scenario"] in scenarios and _matters(row)]
    if not moves:
        return None
    say, common = source.say.assumed, source.say.common
    is_priced = moves[0]["measure"] == "net_benefit"
    result = source.in_money(common.net_benefit()) if is_priced else common.health_gained()
    columns = [
        Column("policy", common.policy()),
        Column("x", say.assumption()),
        Column("y", result, 3),
        Column("low", say.at_low(), 3),
        Column("high", say.at_high(), 3),
    ]
    bars = _bars(source, moves)
    choices = {"policy": bars[0]["policy"]}
    return Figure("tornado", "tornado", say.tornado_title(), say.tornado_note(), columns, bars, choices=choices)


def _swing(move: Row) -> float:
    """Give the distance between the results at an assumption's two limits, from a row of `sensitivity`."""
    return float(abs(move["at_high"] - move["at_low"]))


def _matters(move: Row) -> bool:
    """Say whether an assumption moves a result enough to get a bar in the tornado chart.

    `move` has the result as assumed, `value`, and with that assumption at each of its limits, `at_low` and `at_high`.
    """
    if move["at_low"] is None or move["at_high"] is None:
        return False
    return bool(_swing(move) > _LEAST_SWING * abs(move["value"]))


def _bars(source: Source, moves: list[Row]) -> list[Row]:
    """Give the tornado chart's widest bars for each policy in each model, from the widest down.

    Each of `moves` has a result as assumed, `value`, and with one assumption at each of its limits, `at_low` and
    `at_high`. A bar runs between those two.
    """
    say = source.say.assumed
    ranges = {row["assumption"]: limits(row["low"], row["high"]) for row in source.rows("assumption")}
    bars = []
    bars_so_far: Counter[str] = Counter()
    for move in sorted(moves, key=lambda row: (MODELS.index(row["model"]), row["scenario"], -_swing(row))):
        policy = say.policy_in_model(policy=source.scenarios[move["scenario"]], model=source.models[move["model"]])
        bars_so_far[policy] += 1
        if bars_so_far[policy] <= _MOST_BARS:
            label = say.bar(assumption=_assumption_name(source, move["assumption"]), limits=ranges[move["assumption"]])
            bars.append(
                {"policy": policy, "x": label, "y": move["value"], "low": move["at_low"], "high": move["at_high"]}
            )
    return bars


def _assumption_name(source: Source, key: str) -> str:
    """Put a dotted key of the study into words: `scenarios.diet.participant_cost` is "Diet: participant cost"."""
    say = source.say.assumed
    section, name, *rest = key.split(".")
    details = [source.labels.get(part, spoken(part)) for part in rest]
    if rest[:1] == ["changes"]:
        # A key counts a scenario's changes from 0. Most scenarios have only one, so the first goes unnumbered.
        position = int(rest[1])
        details = details[2:]
        if position > 0:
            details.insert(0, say.numbered_change(position=position + 1))
    if not details:
        return as_label(name)
    labels = {"conditions": source.labels, "scenarios": source.scenarios}.get(section, {})
    return say.assumption_name(subject=labels.get(name, as_label(name)), details=details)
