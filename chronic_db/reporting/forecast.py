"""The report's account of the cohort model."""

from typing import Any

from chronic_db.reporting.figures import HEALTHY, ONE, SEVERAL, TWO, Cell, Column, Figure, Table, estimate
from chronic_db.reporting.gains import APPRAISAL_ONLY
from chronic_db.reporting.source import Source
from chronic_db.reporting.validations import validations
from chronic_db.reporting.words import count
from chronic_db.store.connection import Row


def forecast(source: Source) -> dict[str, Any] | None:
    """Gather what the templates show of the cohort model, which forecasts the population, or None if it did not run.

    `ends` has each measure in the baseline's first and last year, and `movers` has the conditions' counts of cases
    among them, with the largest change first. `best` is the row of the scenario that adds the most healthy people in
    the last year.
    """
    settings = source.rows("cohort_setting")  # one row for each sex
    if not settings:
        return None
    say = source.say.forecast
    setting = settings[0] | {"first_age": min(row["first_age"] for row in settings)}
    totals = source.rows("forecast_total")
    baseline = [row for row in totals if row["scenario"] == "baseline"]
    changes = [row for row in totals if row["scenario"] != "baseline" and row["year"] == setting["until"]]
    changes_in_healthy = [row for row in changes if row["measure"] == "healthy"]
    ends = _first_and_last(source, setting, baseline)
    case_counts = source.measures_in("people", of_condition=True)
    cases = [row for row in ends if row["measure"] in case_counts]
    uses = source.measures_in("uses")
    return {
        "setting": setting,
        "settings": settings,
        "ends": {row["measure"]: row for row in ends},
        "movers": sorted(cases, key=lambda row: -abs(row["value"] - row["first"])),
        "best": max(changes_in_healthy, key=lambda row: row["change"], default=None),
        "table": _ends_table(source, setting, ends),
        "cases": _against_static(
            source, "forecast", say.cases_title(), source.say.common.people(), baseline, case_counts
        ),
        "services": _against_static(source, "care", say.services_title(), say.uses(), baseline, uses),
        "why": _why_cases_change(source, setting),
        "multimorbidity": _multimorbidity(source, setting),
        "pyramid": _pyramid(source, setting),
        "incidence": _incidence(source, setting),
        "scenarios": _scenarios(source, setting, changes),
        **validations(source),
    }


def _first_and_last(source: Source, setting: Row, baseline: list[Row]) -> list[Row]:
    """Give each measure's row for the last year, with its value in the first year and how well it was foretold.

    `baseline` has a row for each year and measure of the forecast with no intervention. `tested` says how the model did
    at predicting a condition's later survey waves, and is empty with no such test. Measures that serve only to weigh a
    policy's cost against its health are left out.
    """
    say = source.say.forecast
    first_values = {row["measure"]: row["value"] for row in baseline if row["year"] == setting["start"]}
    verdicts = {row["condition"]: row for row in source.rows("forecast_verdict")}
    ends = []
    for row in baseline:
        if row["year"] != setting["until"] or row["measure"] in APPRAISAL_ONLY:
            continue
        condition = source.measures[row["measure"]]["condition"]
        end = row | {
            "first": first_values[row["measure"]],
            "label": source.measure(row["measure"]),
            "condition": condition,
            "tested": "",
            "verdict": "",
        }
        if verdict := verdicts.get(condition):
            end["tested"] = say.tested(verdict=verdict["verdict"], n_tests=verdict["tests"])
            # Copies of earlier releases' summary.html finish a sentence of their own with this.
            end["verdict"] = say.tested_ending(verdict=verdict["verdict"], n_tests=verdict["tests"])
        ends.append(end)
    return ends


def _ends_table(source: Source, setting: Row, ends: list[Row]) -> Table:
    """Tabulate each measure in the first year, in the last year, and in the last year of the static forecast.

    The static forecast holds prevalence at each age as it was in the first year.
    """
    say = source.say.forecast
    body: list[list[Cell | str]] = [
        [row["label"], count(row["first"]), estimate(row, "value", None), count(row["static_value"])] for row in ends
    ]
    headings = ["", str(setting["start"]), str(setting["until"]), say.static_in(year=setting["until"])]
    note = say.ends_note(start=setting["start"], has_cost=any(row["measure"] == "cost" for row in ends))
    return Table(say.ends_title(first_age=setting["first_age"]), headings, body, note)


def _why_cases_change(source: Source, setting: Row) -> Table:
    """Tabulate the change in each condition's cases, and the three parts that add up to it."""
    say = source.say.forecast
    headings = {
        "change": say.change_in_cases(),
        "population_size": say.population_size(),
        "ageing": say.ageing(),
        "prevalence": say.prevalence_at_each_age(),
    }
    body: list[list[Cell | str]] = [
        [source.labels[row["condition"]], *(count(row[column], signed=True) for column in headings)]
        for row in source.in_order(source.rows("case_change"))
        if row["year"] == setting["until"]
    ]
    title = say.why_title(start=setting["start"], until=setting["until"])
    return Table(title, ["", *headings.values()], body, say.why_note())


def _against_static(
    source: Source, name: str, title: str, unit: str, baseline: list[Row], measures: list[str]
) -> Figure | None:
    """Chart some measures year by year, beside the static forecast, which holds the first year's prevalence."""
    say = source.say.forecast
    points = []
    for row in baseline:
        if row["measure"] not in measures:
            continue
        condition = source.measures[row["measure"]]["condition"]
        panel = source.labels[condition] if condition else source.measure(row["measure"])
        place = {"panel": panel, "x": row["year"]}
        points.append(place | {"line": say.forecast(), "y": row["value"], "low": row["low"], "high": row["high"]})
        points.append(place | {"line": say.static(), "y": row["static_value"]})
    if not points:
        return None
    columns = [
        Column("panel", say.subject()),
        Column("line", say.method()),
        source.year_column("x"),
        Column("y", unit, 0),
        *source.interval_columns(0),
    ]
    is_of_conditions = any(source.measures[measure]["condition"] for measure in measures)
    colours = source.colours if is_of_conditions else {}
    return Figure(name, "lines", title, say.static_note(), columns, points, colours)


def _by_number_of_conditions(source: Source, query: str) -> tuple[list[Row], dict[str, str]]:
    """Give a query's rows, labelled by how many conditions people have, and the colours of the labels."""
    say = source.say.forecast
    labels = [say.no_condition(), say.one_condition(), say.two_conditions(), say.more_conditions()]
    rows = [row | {"series": labels[row["conditions"]]} for row in source.rows(query)]
    possible = labels[: len(source.conditions) + 1]
    return rows, dict(zip(possible, (HEALTHY, ONE, TWO, SEVERAL)))


def _multimorbidity(source: Source, setting: Row) -> Figure:
    say, common = source.say.forecast, source.say.common
    rows, colours = _by_number_of_conditions(source, "report_multimorbidity")
    columns = [Column("series", say.conditions()), source.year_column("x"), Column("y", common.people(), 0)]
    title = say.multimorbidity_title(first_age=setting["first_age"])
    return Figure("multimorbidity", "stack", title, "", columns, rows, colours, legend=True)


def _pyramid(source: Source, setting: Row) -> Figure:
    say, common = source.say.forecast, source.say.common
    rows, colours = _by_number_of_conditions(source, "report_pyramid")
    rows = [row | {"line": source.people[row["sex"]]} for row in rows]
    columns = [
        Column("line", common.sex()),
        Column("series", say.conditions()),
        Column("x", common.age()),
        source.year_column("year"),
        Column("y", common.people(), 0),
    ]
    choices = {"year": setting["until"]}
    return Figure(
        "pyramid", "pyramid", say.pyramid_title(), say.pyramid_note(), columns, rows, colours, choices, legend=True
    )


def _incidence(source: Source, setting: Row) -> Figure:
    """Chart incidence by age in the middle one of the years whose rates the forecast uses."""
    say = source.say.forecast
    first, last = setting["rates_from"], setting["rates_to"]
    title = say.incidence_title(year=(first + last) // 2)
    note = say.incidence_note(first=first, last=last)
    return source.incidence_figure("cohort-incidence", "report_cohort_incidence", title, note)


def _scenarios(source: Source, setting: Row, changes: list[Row]) -> Figure | None:
    """Rank the scenarios by what they change in the last year, in a measure that the reader picks."""
    if not changes:
        return None
    say, common = source.say.forecast, source.say.common
    bars = [
        {
            "measure": source.measure(row["measure"]),
            "x": source.scenarios[row["scenario"]],
            "series": source.scenario_subjects[row["scenario"]],
            "y": row["change"],
            "low": row["change_low"],
            "high": row["change_high"],
        }
        for row in changes
    ]
    columns = [
        Column("measure", common.measure()),
        Column("x", common.scenario()),
        Column("series", common.condition()),
        Column("y", say.change_from_baseline(), 0),
        *source.interval_columns(0),
    ]
    title = say.scenarios_title(until=setting["until"])
    choices = {"measure": source.measure("healthy")}
    return Figure("forecast-scenarios", "ranked", title, "", columns, bars, source.scenario_colours, choices)
