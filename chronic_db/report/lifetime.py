"""The report's account of the stationary model."""

from itertools import groupby
from typing import Any

from chronic_db.report.figures import (
    DEAD,
    HEALTHY,
    INK,
    ONE,
    SEVERAL,
    Cell,
    Column,
    Figure,
    Table,
    crosstab,
    estimate,
    interval_columns,
)
from chronic_db.report.source import Source
from chronic_db.report.words import PEOPLE, number
from chronic_db.store.connection import Row

_BANDS_UP_TO = 6  # conditions with a band of their own in the chart of the cohort
_MOST_STATES = 11  # living states with a row of their own; the rest are pooled
_GAINS = ("healthy_years", "years", "health_adjusted_years")


def lifetime(source: Source) -> dict[str, Any] | None:
    settings = source.rows("stationary_setting")
    if not settings:
        return None
    setting, every_effect = settings[0], source.rows("report_effect")
    effects = [row for row in every_effect if row["subgroup"] == "all"]
    risks = source.rows("report_risk")
    return {
        "setting": setting,
        "conditions": [source.labels[row["condition"]] for row in source.conditions if row["in_stationary"]],
        "expectancies": _by_sex(row for row in effects if row["scenario"] == "baseline"),
        "risks": [list(rows) for _, rows in groupby(risks, lambda row: row["condition"])],
        "gains": _gains(effects),
        "cohort": _cohort(source, setting),
        "expectancy_table": _expectancies(source, setting, effects),
        "risk_table": _risks(source, risks),
        "incidence": _incidence(source, setting),
        "ranking": _ranking(source, setting, effects),
        "scenario_table": _scenarios(source, setting, effects),
        "services": _services(source, setting, effects),
        "subgroups": _subgroups(source, setting, every_effect),
        "fit": _fit(source),
        "matrix": _matrix(source, setting),
        "papers": _papers(source, setting),
        "published": _published(source),
    }


def _by_sex(rows: Any) -> dict[str, dict[str, Row]]:
    found: dict[str, dict[str, Row]] = {}
    for row in rows:
        found.setdefault(row["sex"], {})[row["measure"]] = row
    return found


def _gains(effects: list[Row]) -> list[dict[str, Any]]:
    """Scenarios from the greatest gain in healthy years to the least."""
    scenarios = [list(rows) for name, rows in groupby(effects, lambda row: row["scenario"]) if name != "baseline"]
    scenarios.sort(key=lambda rows: -sum(row["change"] for row in rows if row["measure"] == "healthy_years"))
    return [
        {"scenario": rows[0]["scenario"], "standard": rows[0]["standard"], "by_sex": _by_sex(rows)}
        for rows in scenarios
    ]


def _cohort(source: Source, setting: Row) -> Figure:
    own = {source.labels[row["condition"]]: row["condition"] for row in source.conditions if row["in_stationary"]}
    apart = len(own) <= _BANDS_UP_TO
    singles = (
        {f"{label} only" if len(own) > 1 else label: name for label, name in own.items()}
        if apart
        else {"One condition": "1"}
    )
    names = {"Healthy": "0", **singles, **({"Two or more": "2"} if len(own) > 1 else {}), "Dead": "dead"}
    bands = {band: label for label, band in names.items()}
    rows = [
        row | {"panel": PEOPLE[row["sex"]], "series": bands[row["band"]]}
        for row in source.rows("report_cohort", apart=apart)
    ]
    middle = [source.colours[label] for label in own] if apart else [ONE]
    colours = dict(zip(names, [HEALTHY, *middle, *([SEVERAL] if len(own) > 1 else []), DEAD]))
    start = "all healthy at the start" if setting["start"] == "healthy" else "starting as the survey found them"
    columns = [
        Column("panel", "Sex"),
        Column("series", "State"),
        Column("x", "Age"),
        Column("y", "% of the starting cohort", 2),
    ]
    title = f"What becomes of 100 people aged {setting['first_age']}, as they grow older"
    return Figure(
        "cohort",
        "stack",
        title,
        f"Share in each state, {start}. Ages are the first of each group.",
        columns,
        rows,
        colours,
        legend=True,
    )


def _expectancies(source: Source, setting: Row, effects: list[Row]) -> Table:
    order = ["years", "healthy_years", "years_with_several", "health_adjusted_years"]
    rows = sorted(
        (row for row in effects if row["scenario"] == "baseline" and row["measure"] in order),
        key=lambda row: order.index(row["measure"]),
    )
    return crosstab(
        f"Years ahead at age {setting['first_age']}",
        [""],
        rows,
        lambda row: [source.measure(row["measure"])],
        lambda row: PEOPLE[row["sex"]],
        lambda row: estimate(row, "value", 1),
        "Healthy years are those with none of the modelled conditions. Years of life come from the life table.",
    )


def _risks(source: Source, risks: list[Row]) -> Table:
    span = "Lifetime risk" if risks[0]["to_age"] == 110 else f"Risk to age {risks[0]['to_age']}"
    body: list[list[Cell | str]] = [
        [
            source.labels[row["condition"]],
            PEOPLE[row["sex"]],
            estimate(row, "risk", 1, scale=100),
            number(row["onset_age"], 1),
            number(row["years_with"], 1),
        ]
        for row in risks
    ]
    headings = ["Condition", "Sex", f"{span}, %", "Mean age at onset", "Years with it"]
    return Table(
        f"{span} of each condition",
        headings,
        body,
        "Years with a condition are averaged over everybody, including those who never have it.",
        2,
    )


def _panelled(source: Source, rows: list[Row]) -> list[Row]:
    return [row | {"panel": source.labels[row["condition"]], "line": PEOPLE[row["sex"]]} for row in rows]


def _incidence(source: Source, setting: Row) -> Figure:
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age"),
        Column("y", "New cases per 1,000 a year", 2),
        *interval_columns(2),
    ]
    note = (
        f"Among people free of the condition. Each point is for the {setting['step']}-year step from one age group to"
        " the next, and stands at its middle."
    )
    return Figure(
        "incidence",
        "lines",
        "How fast each condition starts, by age",
        note,
        columns,
        _panelled(source, source.rows("report_incidence")),
        source.colours,
    )


def _fit(source: Source) -> Figure:
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age"),
        Column("y", "Prevalence, %", 2),
        Column("point", "Observed, %", 2),
    ]
    note = "Marks are the survey and lines the model. Ages are the first of each group."
    return Figure(
        "fit",
        "lines",
        "Observed against fitted prevalence, by age",
        note,
        columns,
        _panelled(source, source.rows("report_fit")),
        source.colours,
    )


def _changes(source: Source, effects: list[Row], measures: list[str], percent: bool) -> list[Row]:
    rows = []
    for row in sorted(
        (row for row in effects if row["measure"] in measures), key=lambda row: measures.index(row["measure"])
    ):
        if row["scenario"] != "baseline" and (not percent or row["value"] != row["change"]):
            scale = 100 / (row["value"] - row["change"]) if percent else 1
            values = {
                key: row[name] and scale * row[name]
                for key, name in (("y", "change"), ("low", "change_low"), ("high", "change_high"))
            }
            named = {"x": source.scenarios[row["scenario"]], "series": source.scenario_subjects[row["scenario"]]}
            rows.append(named | values | {"panel": PEOPLE[row["sex"]], "measure": source.measure(row["measure"])})
    return rows


def _bars(name: str, title: str, note: str, unit: str, rows: list[Row], source: Source) -> Figure:
    columns = [
        Column("measure", "Measure"),
        Column("panel", "Sex"),
        Column("x", "Scenario"),
        Column("series", "Condition"),
        Column("y", unit, 2),
        *interval_columns(2),
    ]
    return Figure(
        name,
        "ranked",
        title,
        note,
        columns,
        rows,
        source.scenario_colours,
        {"measure": rows[0]["measure"]},
        same_scale=True,
    )


def _ranking(source: Source, setting: Row, effects: list[Row]) -> Figure:
    note = (
        f"Change from the baseline for one person from age {setting['first_age']}. Scenarios are arithmetic on the"
        " model, not causal estimates."
    )
    return _bars(
        "scenarios",
        "Scenarios, ranked by the years that they gain",
        note,
        "Years gained",
        _changes(source, effects, list(_GAINS), False),
        source,
    )


def _scenarios(source: Source, setting: Row, effects: list[Row]) -> Table:
    rows = sorted(
        (row for row in effects if row["scenario"] != "baseline" and row["measure"] in _GAINS[:2]),
        key=lambda row: _GAINS.index(row["measure"]),
    )
    return crosstab(
        f"Years gained from age {setting['first_age']} under each scenario",
        ["Scenario"],
        rows,
        lambda row: [source.scenarios[row["scenario"]]],
        lambda row: f"{source.measure(row['measure'])}, {PEOPLE[row['sex']].lower()}",
        lambda row: estimate(row, "change", 2, "change_", signed=True),
    )


def _services(source: Source, setting: Row, effects: list[Row]) -> dict[str, Any] | None:
    measures = [f"use_of_{row['service']}" for row in source.rows("service")] + [
        "condition_cost",
        "service_cost",
        "cost",
    ]
    rows = sorted(
        (row for row in effects if row["measure"] in measures and row["value"] is not None),
        key=lambda row: measures.index(row["measure"]),
    )
    if not (changes := _changes(source, rows, measures, True)):
        return None
    has_costs = any(row["measure"] == "cost" for row in rows)
    subject = " and ".join(["use of services"] * bool(source.rows("service")) + ["costs"] * has_costs)
    span = f"Services are counted from age {setting['first_age']} to {setting['last_age']}." * bool(
        source.rows("service")
    )
    span += (
        f" Costs are discounted at {100 * source.study['discount_rate']:g}% a year; those of conditions run for life."
        * has_costs
    )

    def index(row: Row) -> str:
        return number(100 * row["value"] / (row["value"] - row["change"]), 1) if row["value"] != row["change"] else ""

    return {
        "subject": subject,
        "figure": _bars(
            "services",
            f"How each scenario changes {subject}",
            "People who live longer use more care, so prevention can raise it.",
            "% change from baseline",
            changes,
            source,
        ),
        "baseline": crosstab(
            f"Baseline {subject} for one person",
            [""],
            (row for row in rows if row["scenario"] == "baseline"),
            lambda row: [source.measure(row["measure"])],
            lambda row: PEOPLE[row["sex"]],
            lambda row: estimate(row, "value", None),
            span,
        ),
        "index": crosstab(
            f"Index of {subject} (baseline = 100)",
            ["Scenario", "Sex"],
            rows,
            lambda row: [source.scenarios[row["scenario"]], PEOPLE[row["sex"]]],
            lambda row: source.measure(row["measure"]),
            index,
        ),
    }


def _subgroups(source: Source, setting: Row, effects: list[Row]) -> dict[str, Any] | None:
    baseline = [
        row | {"name": "Everybody (all)" if row["subgroup"] == "all" else row["subgroup"]}
        for row in effects
        if row["scenario"] == "baseline"
    ]
    if all(row["subgroup"] == "all" for row in baseline):
        return None
    rows = [
        {
            "panel": PEOPLE[row["sex"]],
            "x": row["name"],
            "series": "",
            "y": row["value"],
            "low": row["low"],
            "high": row["high"],
        }
        for row in baseline
        if row["measure"] == "healthy_years"
    ]
    columns = [Column("panel", "Sex"), Column("x", "Subgroup"), Column("y", "Healthy years", 1), *interval_columns(1)]
    shown = sorted(
        (row for row in baseline if row["measure"] in _GAINS[:2] or row["measure"].startswith("risk_of_")),
        key=lambda row: row["measure"].startswith("risk_of_"),
    )

    def cell(row: Row) -> Cell:
        return estimate(row, "value", 1, scale=1 if row["measure"] in _GAINS else 100)

    return {
        "figure": Figure(
            "subgroups",
            "ranked",
            f"Healthy years ahead at age {setting['first_age']}, by subgroup",
            "",
            columns,
            rows,
            same_scale=True,
        ),
        "table": crosstab(
            "Years and risks by subgroup",
            ["Subgroup", "Sex"],
            shown,
            lambda row: [row["name"], PEOPLE[row["sex"]]],
            lambda row: source.measure(row["measure"]) + ("" if row["measure"] in _GAINS else ", %"),
            cell,
        ),
    }


def _matrix(source: Source, setting: Row) -> Figure:
    rows: list[Row] = [row | {"sex": PEOPLE[row["sex"]]} for row in source.rows("report_matrix", most=_MOST_STATES)]
    ages = sorted({row["age"] for row in rows})
    columns = [
        Column("sex", "Sex"),
        Column("age", "Age"),
        Column("x", "From"),
        Column("series", "To"),
        Column("y", "Probability", 4),
    ]
    key = "; ".join(
        f"{row['code']} is {row['label']}"
        for row in source.conditions
        if row["in_stationary"] and row["code"] != row["condition"]
    )
    note = (
        f"The chance of being in the column's state {setting['step']} year{'s' * (setting['step'] > 1)} later, from"
        " the row's."
    )
    note += f" {key}." * bool(key) + " Rare states are pooled." * (setting["states"] > _MOST_STATES)
    choices = {"sex": rows[0]["sex"], "age": min(ages, key=lambda age: abs(age - 70))}
    return Figure(
        "matrix", "heat", "The transition matrix at a chosen sex and age", note, columns, rows, {"": INK}, choices
    )


def _papers(source: Source, setting: Row) -> list[Table]:
    """The tables that Denton and Spencer print."""
    vectors = source.rows("report_state", most=_MOST_STATES)
    ages = sorted({row["age"] for row in vectors})
    late = min(ages, key=lambda age: abs(age - 70))

    def share(key: str) -> Any:
        return lambda row: number(row[key], 2)

    def state(row: Row) -> str:
        return str(row["code"])

    def scenario(row: Row) -> list[str]:
        return [source.scenarios[row["scenario"]], PEOPLE[row["sex"]]]

    baseline = [row for row in vectors if row["scenario"] == "baseline"]
    compared = [
        row | {"kind": kind, "value": row[kind.lower()]}
        for row in baseline
        if row["age"] == late and row["code"] != "Dead"
        for kind in ("Simulated", "Surveyed")
    ]
    longevity = source.rows("report_longevity")
    return [
        crosstab(
            "State vectors: % of the starting cohort",
            ["Sex", "Age"],
            baseline,
            lambda row: [PEOPLE[row["sex"]], str(row["age"])],
            state,
            share("share"),
        ),
        crosstab(
            f"Simulated against surveyed prevalence at age {late}, %",
            ["Sex", ""],
            compared,
            lambda row: [PEOPLE[row["sex"]], row["kind"]],
            state,
            share("value"),
        ),
        crosstab(
            f"State vectors at age {late} under each scenario, %",
            ["Scenario", "Sex"],
            (row for row in vectors if row["age"] == late),
            scenario,
            state,
            share("share"),
        ),
        crosstab(
            "Longevity under each scenario",
            ["Scenario", "Sex"],
            longevity,
            scenario,
            lambda row: str(row["measure"]),
            share("value"),
        ),
    ]


def _published(source: Source) -> dict[str, Any] | None:
    rows = source.rows("published_comparison")
    if not rows:
        return None
    kinds = {
        "step_years": ("Life expectancies in whole steps, years", 2),
        "survivors": ("Survivors, %", 2),
        "projection": ("State vectors, %", 2),
        "transition": ("Transition probabilities", 4),
    }
    gaps: list[list[Cell | str]] = []
    tables = []
    for measure, (title, digits) in kinds.items():
        if own := [row for row in rows if row["measure"] == measure]:
            sizes = sorted(abs(row["ours"] - row["published"]) for row in own)
            gaps.append(
                [title, str(len(own)), number(sizes[len(sizes) // 2], digits + 1), number(sizes[-1], digits + 1)]
            )
            words = [key for key in ("state", "to_state") if own[0][key]]
            body: list[list[Cell | str]] = [
                [
                    source.scenarios[row["scenario"]],
                    PEOPLE[row["sex"]],
                    *(row[key] for key in words),
                    str(row["age"]),
                    number(row["published"], digits),
                    number(row["ours"], digits),
                ]
                for row in own
            ]
            tables.append(
                Table(
                    title,
                    ["Scenario", "Sex", *["State", "To"][: len(words)], "Age", "Published", "Ours"],
                    body,
                    labels=2 + len(words),
                )
            )
    summary = Table(
        "How far our figures lie from the published ones", ["", "Figures", "Median gap", "Largest gap"], gaps
    )
    return {"source": source.rows("published_figure")[0]["source"], "summary": summary, "tables": tables}
