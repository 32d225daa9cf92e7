"""The stationary model's workings, for a reviewer: its fit, its matrices, and the papers' tables."""

from typing import Any

from chronic_db.reporting.figures import INK, Cell, Column, Figure, Table, crosstab
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import number
from chronic_db.store.connection import Row

_MOST_STATES = 11  # living states with a row of their own; the rest are pooled
_EXAMPLE_AGE = 70  # Where only one age group is shown, it is the one nearest to this.
# These are the kinds of published figure in the order of display, each with its decimal places.
_PUBLISHED_DIGITS = {"step_years": 2, "survivors": 2, "projection": 2, "transition": 4}


def fit_figure(source: Source) -> Figure:
    """Chart each condition's fitted prevalence by age, against the survey's if there is one."""
    say, common = source.say.workings, source.say.common
    rows = source.panelled(source.rows("report_fit"))
    is_observed = any(row["point"] is not None for row in rows)
    columns = [
        *source.panel_columns(),
        Column("x", common.age(), 1),
        Column("y", common.prevalence(), 2),
        Column("point", common.observed(), 2),
    ]
    title = say.fit_title(is_observed=is_observed)
    return Figure("fit", "lines", title, say.fit_note(is_observed=is_observed), columns, rows, source.colours)


def _example_age(rows: list[Row]) -> int:
    """Pick the rows' age that is nearest to `_EXAMPLE_AGE`, or the younger of two that are as near."""
    ages: list[int] = sorted({row["age"] for row in rows})
    return min(ages, key=lambda age: abs(age - _EXAMPLE_AGE))


def matrix_figure(source: Source, setting: Row) -> Figure:
    """Chart the transition matrix, at a sex and an age that the reader picks."""
    say, common = source.say.workings, source.say.common
    rows = [row | {"sex": source.people[row["sex"]]} for row in source.rows("report_matrix", most=_MOST_STATES)]
    columns = [
        Column("sex", common.sex()),
        Column("age", common.age()),
        Column("x", say.from_state()),
        Column("series", say.to_state()),
        Column("y", say.probability(), 4),
    ]
    codes = [
        say.code(code=row["code"], condition=row["label"])
        for row in source.conditions
        if row["in_stationary"] and row["code"] != row["condition"]
    ]
    note = say.matrix_note(step=setting["step"], codes=codes, is_pooled=setting["states"] > _MOST_STATES)
    choices = {"sex": rows[0]["sex"], "age": _example_age(rows)}
    return Figure("matrix", "heat", say.matrix_title(), note, columns, rows, {"": INK}, choices)


def papers_tables(source: Source, setting: Row) -> list[Table]:
    """Give this study's versions of the tables that Denton and Spencer print.

    They are each state's share by age, the model's shares against the survey's, the shares under each scenario at one
    age, and longevity. A state is a combination of conditions, or death, and shares are in per cent.
    """
    say, common = source.say.workings, source.say.common
    vectors = source.rows("report_state", most=_MOST_STATES)
    baseline = [row for row in vectors if row["scenario"] == "baseline"]
    age = _example_age(vectors)

    def scenario_and_sex(row: Row) -> list[str]:
        return [source.scenarios[row["scenario"]], source.people[row["sex"]]]

    by_age = crosstab(
        say.vectors_title(),
        [common.sex(), common.age()],
        baseline,
        down=lambda row: [source.people[row["sex"]], str(row["age"])],
        across=lambda row: row["code"],
        cell=lambda row: number(row["share"], 2),
    )
    by_scenario = crosstab(
        say.scenario_vectors_title(age=age),
        [common.scenario(), common.sex()],
        (row for row in vectors if row["age"] == age),
        down=scenario_and_sex,
        across=lambda row: row["code"],
        cell=lambda row: number(row["share"], 2),
    )
    longevity = crosstab(
        say.longevity_title(),
        [common.scenario(), common.sex()],
        source.rows("report_longevity"),
        down=scenario_and_sex,
        across=lambda row: row["measure"],
        cell=lambda row: number(row["value"], 2),
    )
    return [by_age, _simulated_against_surveyed(source, setting, baseline, age), by_scenario, longevity]


def _simulated_against_surveyed(source: Source, setting: Row, baseline: list[Row], age: int) -> Table:
    """Tabulate each living state's share at one age, in the model and in the survey.

    A state is a combination of conditions, named by its `code`. `baseline` has a row for each sex, age and state, with
    both shares in per cent.
    """
    say, common = source.say.workings, source.say.common
    kinds = {"simulated": say.simulated(), "surveyed": say.surveyed()}
    living = [row for row in baseline if row["age"] == age and row["code"] != "Dead"]
    shares = [
        row | {"kind": label, "value": row[kind]}
        for row in living
        for kind, label in kinds.items()
        if row[kind] is not None
    ]
    return crosstab(
        say.simulated_title(age=age),
        [common.sex(), ""],
        shares,
        down=lambda row: [source.people[row["sex"]], row["kind"]],
        across=lambda row: row["code"],
        cell=lambda row: number(row["value"], 2),
        note=say.simulated_note(follows_cohorts=setting["follow"] == "cohorts"),
    )


def published_tables(source: Source) -> dict[str, Any] | None:
    """Set our figures beside published ones, if the study names any, in a table for each kind and a summary."""
    comparisons = source.rows("published_comparison")
    if not comparisons:
        return None
    say = source.say.workings
    summary_rows: list[list[Cell | str]] = []
    tables = []
    for measure, digits in _PUBLISHED_DIGITS.items():
        rows = [row for row in comparisons if row["measure"] == measure]
        if not rows:
            continue
        title = say.published_title(measure=measure)
        gaps = sorted(abs(row["ours"] - row["published"]) for row in rows)
        median_gap = gaps[len(gaps) // 2]
        summary_rows.append([title, str(len(rows)), number(median_gap, digits + 1), number(gaps[-1], digits + 1)])
        tables.append(_ours_beside_published(source, title, rows, digits))
    headings = ["", say.figures(), say.median_gap(), say.largest_gap()]
    summary = Table(say.summary_title(), headings, summary_rows, say.summary_note())
    return {"source": source.rows("published_figure")[0]["source"], "summary": summary, "tables": tables}


def _ours_beside_published(source: Source, title: str, rows: list[Row], digits: int) -> Table:
    """Tabulate one kind of published figure. It may be for no state, for one, or for a move from one to another."""
    say, common = source.say.workings, source.say.common
    state_columns = [column for column in ("state", "to_state") if rows[0][column]]
    state_headings = [common.state(), say.to_state()][: len(state_columns)]
    body: list[list[Cell | str]] = [
        [
            source.scenarios[row["scenario"]],
            source.people[row["sex"]],
            *(row[column] for column in state_columns),
            str(row["age"]),
            number(row["published"], digits),
            number(row["ours"], digits),
        ]
        for row in rows
    ]
    labels = [common.scenario(), common.sex(), *state_headings]
    return Table(title, [*labels, common.age(), say.published(), say.ours()], body, labels=len(labels))
