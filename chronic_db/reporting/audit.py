"""The report's last part: the data, and what was assumed."""

from typing import Any

from chronic_db.constants import OLDEST
from chronic_db.reporting.direction import effects_table, knock_on_table
from chronic_db.reporting.figures import Cell, Table, crosstab, estimate
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE, capital, number, spoken
from chronic_db.store.connection import Row


def audit(source: Source) -> dict[str, Any]:
    waves, exclusions = source.rows("wave_size"), source.rows("exclusion")
    people = [{"wave": row["wave"], "what": "Kept", "people": row["kept"]} for row in waves]
    people += [
        row | {"what": "Set aside by the study" if "`where`" in row["reason"] else f"Left out: {spoken(row['reason'])}"}
        for row in exclusions
    ]
    unit = "People" if all(row["sized"] for row in waves) else "Cells"
    files: list[list[Cell | str]] = [
        [row["file"], capital(spoken(row["role"])), row["sha256"], number(row["rows"], 0)]
        for row in source.rows("source_file")
    ]
    return {
        "kept": sum(row["kept"] for row in waves) if waves and unit == "People" else None,
        "waves": len(waves),
        "people": _people(people, unit) if waves else None,
        "files": Table("Files read", ["File", "As", "SHA-256", "Rows"], files, labels=3),
        "ratios": _ratios(source),
        "changes": _changes(source),
        "moves": _moves(source),
        "effects": effects_table(source),
        "knock_on": knock_on_table(source),
    }


def _people(people: list[Row], unit: str) -> Table:
    return crosstab(
        f"{unit} kept and left out",
        ["Wave"],
        people,
        lambda row: [row["wave"]],
        lambda row: row["what"],
        lambda row: "suppressed" if row["people"] is None else number(row["people"], 0),
        "Each person counts once, under the first reason that applies.",
    )


def _ratios(source: Source) -> Table | None:
    if rows := source.rows("report_ratio") if "hazard_ratio" in source.present else []:
        return crosstab(
            "Hazard ratios: deaths with each condition alone, as a multiple of the healthy's",
            ["Condition", "From"],
            rows,
            lambda row: [
                source.labels[row["condition"]],
                row["source"] if ":" in row["source"] else spoken(row["source"]),
            ],
            lambda row: f"Age {row['age']}",
            lambda row: estimate(row, "ratio", 2),
        )
    if rows := source.rows("report_implied_ratio") if "mortality_ratio" in source.present else []:
        return crosstab(
            "Implied mortality ratios: deaths with each condition alone, as a multiple of the healthy's",
            ["Condition", "Sex"],
            rows,
            lambda row: [source.labels[row["state"]], PEOPLE[row["sex"]]],
            lambda row: f"Age {row['age']}",
            lambda row: number(row["ratio"], 1),
        )
    return None


def _who(row: Row) -> str:
    ages = (
        "" if (row["first_age"], row["last_age"]) == (0, OLDEST) else f" aged {row['first_age']} to {row['last_age']}"
    )
    # A file in an earlier format has no last year, and no effect that outlasts its change.
    years = [f"{word} {row[key]}" for word, key in (("from", "from_year"), ("to", "until_year")) if row.get(key)]
    subgroup = f" in {row['subgroup']}" if row.get("subgroup") else ""
    said = PEOPLE[row["sex"]] + subgroup + ages + (f", {' '.join(years)} in the forecast" if years else "")
    if row.get("lasts"):
        said += "; it lasts for life"
    elif row.get("fade"):
        said += f"; it fades over {row['fade']:g} years"
    return said


def _moves(source: Source) -> Table | None:
    body: list[list[Cell | str]] = [
        [
            source.scenarios[row["scenario"]],
            spoken(row["factor"]),
            row["from_level"],
            row["to_level"],
            _who(row),
            number(100 * row["share"], 1),
        ]
        for row in source.rows("scenario_move")
    ]
    headings = ["Scenario", "Risk factor", "From", "To", "Who", "% who move"]
    return Table("Moves between the levels of risk factors", headings, body, labels=5) if body else None


def _changes(source: Source) -> Table | None:
    own = {row["scenario_id"]: row["scenario"] for row in source.rows("scenario") if not row["standard"]}
    body: list[list[Cell | str]] = []
    for row in (row for row in source.rows("scenario_change") if row["scenario_id"] in own):
        factors = [number(row[key], 3) for key in ("incidence", "mortality", "excess_mortality")]
        body.append([source.scenarios[own[row["scenario_id"]]], source.labels[row["condition"]], _who(row), *factors])
    headings = ["Scenario", "Condition", "Who", "Incidence", "Deaths", "Excess deaths"]
    return (
        Table(
            "The study's own scenarios",
            headings,
            body,
            "Each figure multiplies that rate, and allows for coverage and for shifts in risk factors.",
            3,
        )
        if body
        else None
    )
