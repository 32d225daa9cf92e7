"""What the stationary model's scenarios gain, in years, services and costs."""

from typing import Any

from chronic_db.reporting.figures import (
    Column,
    Figure,
    Table,
    crosstab,
    estimate,
    interval_columns,
)
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE, number
from chronic_db.store.connection import Row

GAINS = ("healthy_years", "years", "health_adjusted_years")
APPRAISAL_ONLY = ("discounted_health_adjusted_years", "lifetime_service_cost", "programme_cost", "total_cost")


def by_sex(rows: Any) -> dict[str, dict[str, Row]]:
    found: dict[str, dict[str, Row]] = {}
    for row in rows:
        found.setdefault(row["sex"], {})[row["measure"]] = row
    return found


def best_gains(effects: list[Row]) -> list[dict[str, Any]]:
    """The scenario that adds most healthy years, for each sex; then the best of the study's own, if that is another.

    Sexes with the same winner share an entry.
    """
    entries: dict[str, dict[str, Any]] = {}
    gains = [row for row in effects if row["scenario"] != "baseline" and row["measure"] == "healthy_years"]
    for own in (False, True):
        for sex in by_sex(gains):
            among = [row for row in gains if row["sex"] == sex and not (own and row["standard"])]
            best = max(among, key=lambda row: row["change"], default=None)
            if best and not any(
                one["scenario"] == best["scenario"] and sex in one["by_sex"] for one in entries.values()
            ):
                entry = entries.setdefault(
                    f"{own} {best['scenario']}", {"scenario": best["scenario"], "own": own, "by_sex": {}}
                )
                entry["by_sex"] |= by_sex(
                    row for row in effects if (row["scenario"], row["sex"]) == (best["scenario"], sex)
                )
    return list(entries.values())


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


def ranking_figure(source: Source, setting: Row, effects: list[Row]) -> Figure:
    note = (
        f"Change from the baseline for one person from age {setting['first_age']}. Scenarios are arithmetic on the"
        " model, not causal estimates. Fewer deaths among the ill add years of life, but no healthy years."
    )
    return _bars(
        "scenarios",
        "Scenarios, ranked by the years that they gain",
        note,
        "Years gained",
        _changes(source, effects, list(GAINS), False),
        source,
    )


def scenario_table(source: Source, setting: Row, effects: list[Row]) -> Table:
    rows = sorted(
        (row for row in effects if row["scenario"] != "baseline" and row["measure"] in GAINS[:2]),
        key=lambda row: GAINS.index(row["measure"]),
    )
    return crosstab(
        f"Years gained from age {setting['first_age']} under each scenario",
        ["Scenario"],
        rows,
        lambda row: [source.scenarios[row["scenario"]]],
        lambda row: f"{source.measure(row['measure'])}, {PEOPLE[row['sex']].lower()}",
        lambda row: estimate(row, "change", 2, "change_", signed=True),
    )


def services_part(source: Source, setting: Row, effects: list[Row]) -> dict[str, Any] | None:
    measures = [name for name in source.measures_in("uses", "currency") if name not in APPRAISAL_ONLY]
    rows = sorted(
        (row for row in effects if row["measure"] in measures and row["value"] is not None),
        key=lambda row: measures.index(row["measure"]),
    )
    if not {"condition_cost", "service_cost"} <= {row["measure"] for row in rows}:  # the total says it all
        rows = [row for row in rows if row["measure"] not in ("condition_cost", "service_cost")]
    if not (changes := _changes(source, rows, measures, True)):
        return None
    has_costs = any(row["measure"] == "cost" for row in rows)
    subjects, span = [], ""
    if source.rows("service"):
        subjects.append("use of services")
        span += (
            f"Services are counted from age {setting['first_age']} to {setting['last_age']}, unless it says for life."
        )
    if has_costs:
        subjects.append("costs")
        span += (
            f" Costs are discounted at {100 * source.study['discount_rate']:g}% a year; those of conditions"
            " run for life."
        )
    subject = " and ".join(subjects)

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
