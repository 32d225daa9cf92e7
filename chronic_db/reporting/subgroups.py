"""The report's account of the subgroups: their figures side by side, the gaps between them, and their forecasts."""

from typing import Any

from chronic_db.reporting.figures import INK, ONE, Cell, Column, Figure, Table, crosstab, estimate, interval_columns
from chronic_db.reporting.gains import GAINS
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE, count, number
from chronic_db.store.connection import Row

MOST_UNFOLDED = 6  # subgroups: with more, the tables of them all are folded away

_EVERYBODY = "Everybody (all)"
_YEARS = ("years", "healthy_years")


def side_by_side(source: Source, setting: Row, effects: list[Row]) -> dict[str, Any] | None:
    """From the rows of `report_effect`."""
    baseline = [
        row | {"name": _EVERYBODY if row["subgroup"] == "all" else row["subgroup"]}
        for row in _in_order(source, effects)
        if row["scenario"] == "baseline"
    ]
    if all(row["subgroup"] == "all" for row in baseline):
        return None
    risks = source.measures_in("share", of_condition=True)
    shown = [row for row in baseline if row["measure"] in _YEARS] + [row for row in baseline if row["measure"] in risks]
    table = crosstab(
        "Years and risks by subgroup",
        ["Subgroup", "Sex"],
        shown,
        lambda row: [row["name"], PEOPLE[row["sex"]]],
        lambda row: source.measure(row["measure"]) + ("" if row["measure"] in GAINS else ", %"),
        lambda row: estimate(row, "value", 1, scale=1 if row["measure"] in GAINS else 100),
    )
    is_long = len({row["subgroup"] for row in baseline} - {"all"}) > MOST_UNFOLDED
    return {"figure": _ranking(setting, baseline), "table": table, "is_long": is_long}


def _ranking(setting: Row, baseline: list[Row]) -> Figure:
    rows = [
        row
        | {"panel": PEOPLE[row["sex"]], "x": row["name"], "y": row["value"]}
        | {"series": "Everybody" if row["subgroup"] == "all" else "Subgroup"}
        for row in baseline
        if row["measure"] == "healthy_years"
    ]
    columns = [Column("panel", "Sex"), Column("x", "Subgroup"), Column("series", "Kind")]
    columns += [Column("y", "Healthy years", 1), *interval_columns(1)]
    title = f"Healthy years ahead at age {setting['first_age']}, by subgroup"
    return Figure("subgroups", "dots", title, "", columns, rows, {"Subgroup": ONE, "Everybody": INK})


def _in_order(source: Source, rows: list[Row]) -> list[Row]:
    """Everybody, and then the subgroups as the study orders them."""
    positions = {row["subgroup"]: row["position"] for row in source.rows("subgroup_setting")}
    return sorted(rows, key=lambda row: positions.get(row["subgroup"], -1))


def gaps(source: Source) -> dict[str, Any] | None:
    settings = source.rows("subgroup_setting")
    rows = [row for row in source.rows("gap") if row["measure"] in _YEARS and row["subgroup"] != row["reference"]]
    forecasts = source.rows("report_subgroup_forecast") if "subgroup_forecast" in source.present else []
    if not rows and not forecasts:
        return None
    baseline = [row for row in rows if row["scenario"] == "baseline"]
    slopes = [row for row in source.rows("inequality") if row["measure"] in _YEARS]
    worst = _worst_off(baseline, settings[0]["ordered"])
    return {
        "settings": settings,
        "is_long": len(settings) > MOST_UNFOLDED,
        "reference": baseline[0]["reference"] if baseline else None,
        "worst": worst,
        "table": _gaps(source, baseline, [row for row in slopes if row["scenario"] == "baseline"]),
        "parts": _parts(source),
        "policies": _policies(source, rows, slopes, worst),
        "forecast": _forecast(source, forecasts),
        "sums": _sums(source),
    }


def _worst_off(baseline: list[Row], ordered: bool) -> dict[str, dict[str, Row]]:
    """By sex and measure: the gap of the first subgroup in the order, or else of the one with fewest healthy years."""
    found = {}
    for sex in dict.fromkeys(row["sex"] for row in baseline):
        own = [row for row in baseline if (row["sex"], row["measure"]) == (sex, "healthy_years")]
        worst = own[0] if ordered else min(own, key=lambda row: row["difference"])
        found[sex] = {
            row["measure"]: row for row in baseline if (row["sex"], row["subgroup"]) == (sex, worst["subgroup"])
        }
    return found


def _from_whom(row: Row) -> str:
    return "everybody" if row["reference"] == "all" else str(row["reference"])


def _gaps(source: Source, baseline: list[Row], slopes: list[Row]) -> Table | None:
    if not baseline:
        return None
    as_gaps = [row | {"subgroup": "Slope index of inequality", "difference": row["slope_index"]} for row in slopes]
    return crosstab(
        f"The gap from {_from_whom(baseline[0])}, in years",
        ["Subgroup", "Sex"],
        baseline + as_gaps,
        lambda row: [row["subgroup"], PEOPLE[row["sex"]]],
        lambda row: source.measure(row["measure"]),
        lambda row: estimate(row, "difference", 1, signed=True),
    )


def _parts(source: Source) -> Table | None:
    references = {row["reference"] for row in source.rows("gap")}
    rows = [
        row
        for row in source.rows("gap_part")
        if row["measure"] == "healthy_years" and row["subgroup"] not in references
    ]
    if not rows:
        return None
    return crosstab(
        "What the gap in healthy years is owed to",
        ["Subgroup", "Sex"],
        rows,
        lambda row: [row["subgroup"], PEOPLE[row["sex"]]],
        lambda row: source.labels.get(row["condition"], "Other deaths"),
        lambda row: estimate(row, "years", 1, signed=True),
    )


def _policies(source: Source, rows: list[Row], slopes: list[Row], worst: dict[str, dict[str, Row]]) -> Table | None:
    """Each of the study's own scenarios: what it costs and gains for everybody, and what it does to the widest gap."""
    own = [row["scenario"] for row in source.rows("scenario") if not row["standard"] and row["in_stationary"]]
    if not own or not worst:
        return None
    costs = _by_scenario_and_sex(source.rows("appraisal"), model="stationary", subgroup="all")
    gains = _by_scenario_and_sex(source.rows("scenario_effect"), measure="healthy_years", subgroup="all")
    of_slope = _by_scenario_and_sex(slopes, measure="healthy_years")
    is_priced = any(row["cost_change"] for row in costs.values())
    body = []
    for sex, widest in worst.items():
        name = widest["healthy_years"]["subgroup"]
        of_gap = _by_scenario_and_sex(rows, measure="healthy_years", subgroup=name)
        for key in ((scenario, sex) for scenario in own):
            cells: dict[str, Cell | str] = {"Scenario": source.scenarios[key[0]], "Sex": PEOPLE[sex], "Worst off": name}
            if is_priced:
                cells[source.in_money("Cost for each person")] = estimate(costs[key], "cost_change", None, "cost_")
            cells["Healthy years for everybody"] = estimate(gains[key], "change", 2, "change_", signed=True)
            cells["Gap closed"] = estimate(of_gap[key], "change", 2, "change_", signed=True)
            if key in of_slope:
                cells["Change in the slope index"] = estimate(of_slope[key], "change", 2, "change_", signed=True)
            body.append(cells)
    headings = list(dict.fromkeys(heading for cells in body for heading in cells))
    by_heading = [[cells.get(heading, "") for heading in headings] for cells in body]
    return Table("What each scenario does to the gap in healthy years", headings, by_heading, labels=3)


def _by_scenario_and_sex(rows: list[Row], **wanted: str) -> dict[tuple[str, str], Row]:
    return {(row["scenario"], row["sex"]): row for row in rows if wanted.items() <= row.items()}


def _forecast(source: Source, forecasts: list[Row]) -> Figure | None:
    if not forecasts:
        return None
    rows = [
        row | {"x": row["subgroup"], "y": row["value"], "measure": source.measure(row["measure"])} for row in forecasts
    ]
    setting = source.rows("cohort_setting")[0]
    columns = [Column("measure", "Measure"), Column("x", "Subgroup"), Column("at_start", f"In {setting['start']}", 0)]
    columns += [Column("y", f"In {setting['until']}", 0), *interval_columns(0)]
    first = source.measure(source.measures_in("people", of_condition=True)[0])
    title = f"Each subgroup in {setting['until']}"
    return Figure("subgroup-forecast", "ranked", title, "", columns, rows, {"": ONE}, choices={"measure": first})


def _sums(source: Source) -> Table:
    rows, counted = (
        source.rows("subgroup_sum"),
        {*source.measures_in("people"), *source.measures_in("people", of_condition=True)},
    )
    last_year = max((row["year"] or 0 for row in rows), default=0)
    body: list[list[Cell | str]] = []
    for row in rows:
        values, label = (row["everybody"], row["subgroups"]), source.measure(row["measure"])
        if row["model"] == "stationary":
            years = [number(value, 1) for value in values]
            body.append([f"{label}, {PEOPLE[row['sex']].lower()}", *years, number(values[1] - values[0], 1, True)])
        elif row["year"] == last_year and row["measure"] in counted:
            body.append([f"{label}, {last_year}", *map(count, values), count(values[1] - values[0], signed=True)])
    return Table("The subgroups together, beside everybody", ["", "Everybody", "The subgroups", "Difference"], body)
