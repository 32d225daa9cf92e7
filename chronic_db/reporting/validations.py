"""The report's account of how the cohort model was tested."""

from typing import Any

from chronic_db.reporting.figures import Cell, Column, Figure, Table, band_middle, estimate, scaled
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import number


def validations(source: Source) -> dict[str, Any]:
    """Gather the forecast's tests for evidence.html. A test that the data did not allow is None, or left out.

    `skill` sets the model's errors in later survey waves against those of holding prevalence still. `forward` compares
    its population with the official projection, and `outside` its incidence with outside figures. `backward` and
    `equivalence` project the first wave to the last with rates fitted to all waves, and `holdout` predicts the last
    wave from the early ones alone.
    """
    say = source.say.validations
    return {
        "skill": _skill(source),
        "forward": _forward(source),
        "outside": _outside(source),
        "backward": _against_last_wave(source, "backtest", say.backward_title(), say.backward_note()),
        "equivalence": [table for table in (_equivalence(source), _joint_agreement(source)) if table],
        "holdout": _against_last_wave(source, "holdout", say.holdout_title(), say.holdout_note()),
        "holdout_table": _holdout_errors(source),
    }


def _skill(source: Source) -> Table | None:
    """Tabulate how well the model foretold later waves, against holding the last wave's prevalence."""
    say, common = source.say.validations, source.say.common
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            say.verdict(verdict=row["verdict"]),
            number(100 * row["model_error"], 2),
            number(100 * row["static_error"], 2),
            str(row["tests"]),
        ]
        for row in source.rows("forecast_verdict")
    ]
    if not body:
        return None
    headings = [common.condition(), say.verdict_heading(), say.this_model(), say.last_wave_held(), say.pairs_of_waves()]
    return Table(say.skill_title(), headings, body, say.skill_note(), labels=2)


def _forward(source: Source) -> Figure | None:
    """Chart the forecast population by age against the official projection, in a year that the reader picks."""
    say, common = source.say.validations, source.say.common
    points = []
    for row in source.rows("report_forward"):
        place = {"panel": source.people[row["sex"]], "year": row["year"], "x": row["age"]}
        variants = {"low": row["official_low"], "high": row["official_high"]}
        points.append(place | {"line": say.forecast(), "y": row["forecast"]})
        points.append(place | {"line": say.official(), "y": row["official"]} | variants)
    if not points:
        return None
    columns = [
        Column("panel", common.sex()),
        Column("line", say.source()),
        source.year_column("year"),
        Column("x", common.age()),
        Column("y", common.people(), 0),
        Column("low", common.low_variant(), 0),
        Column("high", common.high_variant(), 0),
    ]
    note = say.forward_note(is_aligned=source.rows("cohort_setting")[0]["align"])
    choices = {"year": max(point["year"] for point in points)}
    return Figure("forward", "lines", say.forward_title(), note, columns, points, choices=choices, same_scale=True)


def _outside(source: Source) -> Figure | None:
    """Chart estimated incidence by age against the outside figures that the study names."""
    say, common = source.say.validations, source.say.common
    men_first = sorted(source.rows("incidence_check"), key=lambda row: row["sex"] != "male")
    points = [
        {
            "panel": say.outside_panel(condition=source.labels[row["condition"]], source=row["source"]),
            "line": source.people[row["sex"]],
            "condition": row["condition"],
            "x": band_middle(row),
            "y": 1000 * row["estimated"],
            "point": 1000 * row["outside"],
        }
        for row in men_first
    ]
    if not points:
        return None
    columns = [
        Column("panel", say.source()),
        Column("line", common.sex()),
        Column("x", common.age(), 1),
        Column("y", common.incidence(), 2),
        Column("point", say.outside_figure(), 2),
    ]
    colours = {point["panel"]: source.colours[source.labels[point["condition"]]] for point in points}
    return Figure("outside", "lines", say.outside_title(), say.outside_note(), columns, points, colours)


def _against_last_wave(source: Source, relation: str, title: str, note: str) -> Figure | None:
    """Chart the prevalence that was predicted for the last wave against what that wave observed."""
    common = source.say.common
    points = [
        {
            "panel": source.labels[row["condition"]],
            "line": source.people[row["sex"]],
            "x": row["age"],
            "y": 100 * row["predicted"],
            "point": scaled(row["observed"], 100),
        }
        for row in source.rows(relation)
    ]
    if not points:
        return None
    columns = [
        *source.panel_columns(),
        Column("x", common.age()),
        Column("y", common.prevalence(), 1),
        Column("point", common.observed(), 1),
    ]
    return Figure(relation, "lines", title, note, columns, points, source.colours)


def _equivalence(source: Source) -> Table | None:
    """Tabulate whether the backward test's prevalence of each condition lies within a margin of the observed.

    That test projects the first survey wave to the last. `difference` is the mean of predicted less observed
    prevalence, which is shown in percentage points. A condition is `equivalent` if both its 90% limits lie within the
    margin.
    """
    tests = source.rows("backtest_equivalence")
    if not tests:
        return None
    say, common = source.say.validations, source.say.common
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            estimate(row, "difference", 1, scale=100, signed=True),
            say.equivalent() if row["equivalent"] else say.not_shown(),
        ]
        for row in tests
    ]
    headings = [common.condition(), say.points(), say.equivalent_heading()]
    return Table(say.equivalence_title(), headings, body, say.equivalence_note(margin=tests[0]["margin"]))


def _joint_agreement(source: Source) -> Table | None:
    """Tabulate how well the backward test predicts the prevalence of pairs and triples of conditions.

    That test projects the first survey wave to the last, and compares the result with what the last wave observed.
    """
    say = source.say.validations
    body: list[list[Cell | str]] = [
        [
            say.pairs() if row["n_conditions"] == 2 else say.triples(),
            str(row["combinations"]),
            number(row["ratio"], 2),
            number(row["correlation"], 2),
        ]
        for row in source.rows("backtest_agreement")
    ]
    if not body:
        return None
    return Table(say.joint_title(), ["", say.how_many(), say.ratio(), say.correlation()], body)


def _holdout_errors(source: Source) -> Table | None:
    """Tabulate the model's and the static forecast's errors in the wave that was held out of the fit."""
    say, common = source.say.validations, source.say.common
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            number(100 * row["model_error"], 2),
            number(100 * row["static_error"], 2),
            say.model_is_closer() if row["model_error"] < row["static_error"] else say.static_is_closer(),
        ]
        for row in source.rows("holdout_error")
    ]
    if not body:
        return None
    headings = [common.condition(), say.this_model(), say.static_forecast(), say.closer()]
    return Table(say.holdout_errors_title(), headings, body)
