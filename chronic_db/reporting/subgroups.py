"""The report's account of the subgroups: their figures side by side, the gaps between them, and their forecasts."""

from typing import Any

from chronic_db.reporting.figures import INK, ONE, Cell, Column, Figure, Table, crosstab, estimate
from chronic_db.reporting.gains import GAINS
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import count, number
from chronic_db.store.connection import Row

MOST_UNFOLDED = 6  # subgroups: with more, the tables of them all are folded away

_YEARS = ("years", "healthy_years")


def side_by_side(source: Source, setting: Row, effects: list[Row]) -> dict[str, Any] | None:
    """Gather the chart and table of each subgroup's baseline years and risks, from the rows of `report_effect`."""
    baseline = [row for row in _in_order(source, effects) if row["scenario"] == "baseline"]
    subgroups = {row["subgroup"] for row in baseline} - {"all"}
    if not subgroups:
        return None
    say = source.say.subgroups
    baseline = [
        row | {"name": say.everybody_row() if row["subgroup"] == "all" else row["subgroup"]} for row in baseline
    ]
    return {
        "figure": _ranking(source, setting, baseline),
        "table": _years_and_risks(source, baseline),
        "is_long": len(subgroups) > MOST_UNFOLDED,
    }


def _years_and_risks(source: Source, baseline: list[Row]) -> Table:
    """Tabulate each subgroup's years of life and healthy years, and its risk of each condition in per cent.

    `baseline` has a row for each subgroup, sex and measure. The measures in GAINS are in years, and risks are shares.
    """
    say, common = source.say.subgroups, source.say.common
    risk_measures = source.measures_in("share", of_condition=True)
    years = [row for row in baseline if row["measure"] in _YEARS]
    risks = [row for row in baseline if row["measure"] in risk_measures]

    def heading(row: Row) -> str:
        label = source.measure(row["measure"])
        return label if row["measure"] in GAINS else say.in_percent(measure=label)

    return crosstab(
        say.table_title(),
        [say.subgroup(), common.sex()],
        years + risks,
        down=lambda row: [row["name"], source.people[row["sex"]]],
        across=heading,
        cell=lambda row: estimate(row, "value", 1, scale=1 if row["measure"] in GAINS else 100),
    )


def _ranking(source: Source, setting: Row, baseline: list[Row]) -> Figure:
    """Rank the subgroups, and everybody among them, by their healthy years."""
    say, common = source.say.subgroups, source.say.common
    dots = [
        {
            **row,
            "panel": source.people[row["sex"]],
            "x": row["name"],
            "y": row["value"],
            "series": say.everybody() if row["subgroup"] == "all" else say.subgroup(),
        }
        for row in baseline
        if row["measure"] == "healthy_years"
    ]
    columns = [
        Column("panel", common.sex()),
        Column("x", say.subgroup()),
        Column("series", common.kind()),
        Column("y", common.healthy_years(), 1),
        *source.interval_columns(1),
    ]
    title = say.ranking_title(first_age=setting["first_age"])
    return Figure("subgroups", "dots", title, "", columns, dots, {say.subgroup(): ONE, say.everybody(): INK})


def _in_order(source: Source, rows: list[Row]) -> list[Row]:
    """Sort rows with everybody's first, and then the subgroups' in the study's order."""
    positions = {row["subgroup"]: row["position"] for row in source.rows("subgroup_setting")}
    return sorted(rows, key=lambda row: positions.get(row["subgroup"], -1))


def gaps(source: Source) -> dict[str, Any] | None:
    """Gather what gaps.html shows. A gap is a subgroup's figure less that of the reference, which may be everybody.

    `slopes` are slope indices of inequality: the gap between the two ends of ordered subgroups, read from a line
    through them all. `parts` splits each gap by cause, and `sums` checks the subgroups together against everybody.
    """
    settings = source.rows("subgroup_setting")
    gap_rows = [row for row in source.rows("gap") if row["measure"] in _YEARS and row["subgroup"] != row["reference"]]
    forecasts = source.rows("report_subgroup_forecast") if "subgroup_forecast" in source.present else []
    if not gap_rows and not forecasts:
        return None
    baseline = [row for row in gap_rows if row["scenario"] == "baseline"]
    slopes = [row for row in source.rows("inequality") if row["measure"] in _YEARS]
    worst = _worst_off(baseline, settings[0]["ordered"])
    return {
        "settings": settings,
        "is_long": len(settings) > MOST_UNFOLDED,
        "reference": baseline[0]["reference"] if baseline else None,
        "worst": worst,
        "table": _gaps_table(source, baseline, [row for row in slopes if row["scenario"] == "baseline"]),
        "parts": _parts(source),
        "policies": _policies(source, gap_rows, slopes, worst),
        "forecast": _forecast(source, forecasts),
        "sums": _sums(source),
    }


def _worst_off(baseline: list[Row], is_ordered: bool) -> dict[str, dict[str, Row]]:
    """Give the gaps of the worst-off subgroup, by sex and then by measure.

    A gap, `difference`, is a subgroup's figure less the reference's, and `baseline` has none for the reference itself.
    Among the others, the worst off is the first if the study orders them, or else the one with the fewest healthy
    years.
    """
    worst_gaps = {}
    for sex in dict.fromkeys(row["sex"] for row in baseline):
        of_sex = [row for row in baseline if row["sex"] == sex]
        in_health = [row for row in of_sex if row["measure"] == "healthy_years"]
        worst = in_health[0] if is_ordered else min(in_health, key=lambda row: row["difference"])
        worst_gaps[sex] = {row["measure"]: row for row in of_sex if row["subgroup"] == worst["subgroup"]}
    return worst_gaps


def _gaps_table(source: Source, baseline: list[Row], slopes: list[Row]) -> Table | None:
    """Tabulate each subgroup's gaps, with the slope index of inequality under them.

    A gap is a subgroup's years less those of the reference. The slope index is the gap between the two ends of ordered
    subgroups, read from a line through them all.
    """
    if not baseline:
        return None
    say, common = source.say.subgroups, source.say.common
    slopes_as_gaps = [row | {"subgroup": say.slope_index(), "difference": row["slope_index"]} for row in slopes]
    return crosstab(
        say.gaps_title(reference=baseline[0]["reference"]),
        [say.subgroup(), common.sex()],
        baseline + slopes_as_gaps,
        down=lambda row: [row["subgroup"], source.people[row["sex"]]],
        across=lambda row: source.measure(row["measure"]),
        cell=lambda row: estimate(row, "difference", 1, signed=True),
    )


def _parts(source: Source) -> Table | None:
    """Tabulate how much of each gap in healthy years is owed to each condition, and how much to other deaths."""
    references = {row["reference"] for row in source.rows("gap")}
    rows = [
        row
        for row in source.rows("gap_part")
        if row["measure"] == "healthy_years" and row["subgroup"] not in references
    ]
    if not rows:
        return None
    say, common = source.say.subgroups, source.say.common
    return crosstab(
        say.parts_title(),
        [say.subgroup(), common.sex()],
        rows,
        down=lambda row: [row["subgroup"], source.people[row["sex"]]],
        across=lambda row: source.labels.get(row["condition"], say.other_deaths()),
        cell=lambda row: estimate(row, "years", 1, signed=True),
    )


def _policies(source: Source, gap_rows: list[Row], slopes: list[Row], worst: dict[str, dict[str, Row]]) -> Table | None:
    """Tabulate what each of the study's scenarios costs and gains for everybody, and does to the worst off's gap.

    A gap is a subgroup's healthy years less the reference's. `gap_rows` has each scenario's change in the gaps, and
    `slopes` its change in the slope index of inequality. `worst[sex][measure]` is the worst-off subgroup's baseline
    gap.
    """
    scenarios = [row["scenario"] for row in source.rows("scenario") if not row["standard"] and row["in_stationary"]]
    if not scenarios or not worst:
        return None
    say, common = source.say.subgroups, source.say.common
    costs = _by_scenario_and_sex(source.rows("appraisal"), model="stationary", subgroup="all")
    gains = _by_scenario_and_sex(source.rows("scenario_effect"), measure="healthy_years", subgroup="all")
    slope_changes = _by_scenario_and_sex(slopes, measure="healthy_years")
    is_priced = any(row["cost_change"] for row in costs.values())
    has_slopes = any((scenario, sex) in slope_changes for scenario in scenarios for sex in worst)

    def change(row: Row) -> Cell:
        return estimate(row, "change", 2, "change_", signed=True)

    headings = [common.scenario(), common.sex(), say.worst_off()]
    if is_priced:
        headings.append(source.in_money(say.cost_for_each()))
    headings += [say.gain_for_everybody(), say.gap_closed()]
    if has_slopes:
        headings.append(say.slope_change())
    body = []
    for sex, worst_gaps in worst.items():
        subgroup = worst_gaps["healthy_years"]["subgroup"]
        gap_changes = _by_scenario_and_sex(gap_rows, measure="healthy_years", subgroup=subgroup)
        for scenario in scenarios:
            key = scenario, sex
            cells: list[Cell | str] = [source.scenarios[scenario], source.people[sex], subgroup]
            if is_priced:
                cells.append(estimate(costs[key], "cost_change", None, "cost_"))
            cells += [change(gains[key]), change(gap_changes[key])]
            if has_slopes:
                cells.append(change(slope_changes[key]) if key in slope_changes else "")
            body.append(cells)
    return Table(say.policies_title(), headings, body, labels=3)


def _by_scenario_and_sex(rows: list[Row], **wanted: str) -> dict[tuple[str, str], Row]:
    """Index the rows that have all the wanted values by their scenario and sex."""
    return {
        (row["scenario"], row["sex"]): row
        for row in rows
        if all(row.get(column) == value for column, value in wanted.items())
    }


def _forecast(source: Source, forecasts: list[Row]) -> Figure | None:
    """Rank the subgroups in the forecast's last year, by a count that the reader picks."""
    if not forecasts:
        return None
    say, common = source.say.subgroups, source.say.common
    setting = source.rows("cohort_setting")[0]
    bars = [
        row | {"x": row["subgroup"], "y": row["value"], "measure": source.measure(row["measure"])} for row in forecasts
    ]
    columns = [
        Column("measure", common.measure()),
        Column("x", say.subgroup()),
        Column("at_start", say.in_year(year=setting["start"]), 0),
        Column("y", say.in_year(year=setting["until"]), 0),
        *source.interval_columns(0),
    ]
    case_counts = source.measures_in("people", of_condition=True)
    choices = {"measure": source.measure(case_counts[0])}
    title = say.forecast_title(until=setting["until"])
    return Figure("subgroup-forecast", "ranked", title, "", columns, bars, {"": ONE}, choices)


def _sums(source: Source) -> Table:
    """Tabulate the subgroups taken together beside the result for everybody, to show how nearly the two agree.

    For the stationary model, "together" is the subgroups' mean, weighted by their people at the first age. For the
    forecast it is their sum, and only the last year's counts of people are shown.
    """
    say, common = source.say.subgroups, source.say.common
    rows = source.rows("subgroup_sum")
    counts_of_people = {*source.measures_in("people"), *source.measures_in("people", of_condition=True)}
    last_year = max((row["year"] or 0 for row in rows), default=0)
    body: list[list[Cell | str]] = []
    for row in rows:
        measure = source.measure(row["measure"])
        everybody, together = row["everybody"], row["subgroups"]
        if row["model"] == "stationary":
            label = common.measure_for_sex(measure=measure, people=source.people[row["sex"]])
            body.append(
                [label, number(everybody, 1), number(together, 1), number(together - everybody, 1, signed=True)]
            )
        elif row["year"] == last_year and row["measure"] in counts_of_people:
            label = say.measure_in_year(measure=measure, year=last_year)
            body.append([label, count(everybody), count(together), count(together - everybody, signed=True)])
    return Table(say.sums_title(), ["", say.everybody(), say.together(), say.difference()], body)
