"""The report's last part: the data, and what was assumed."""

from typing import Any

from chronic_db.constants import OLDEST
from chronic_db.reporting.direction import effects_table, knock_on_table
from chronic_db.reporting.figures import Cell, Table, crosstab, estimate
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import capital, number, spoken
from chronic_db.store.connection import Row


def audit(source: Source) -> dict[str, Any]:
    """Gather the tables for method.html."""
    waves = source.rows("wave_size")
    # Where a wave's sample size is unknown, what is counted is its cells of prevalence and not its people.
    counts_people = all(row["sized"] for row in waves)
    return {
        "kept": sum(row["kept"] for row in waves) if waves and counts_people else None,
        "waves": len(waves),
        "people": _kept_and_left_out(source, waves, counts_people) if waves else None,
        "files": _files(source),
        "ratios": _hazard_ratios(source) or _implied_ratios(source),
        "changes": _changes(source),
        "moves": _moves(source),
        "effects": effects_table(source),
        "knock_on": knock_on_table(source),
    }


def _kept_and_left_out(source: Source, waves: list[Row], counts_people: bool) -> Table:
    """Tabulate how many of each wave were kept, and how many were left out for each reason."""
    say = source.say.audit
    counts = [{"wave": row["wave"], "fate": say.kept(), "people": row["kept"]} for row in waves]
    for row in source.rows("exclusion"):
        fate = say.set_aside() if "`where`" in row["reason"] else say.left_out(reason=spoken(row["reason"]))
        counts.append(row | {"fate": fate})
    return crosstab(
        say.kept_title(counts_people=counts_people),
        [source.say.common.wave()],
        counts,
        down=lambda row: [row["wave"]],
        across=lambda row: row["fate"],
        cell=lambda row: say.suppressed() if row["people"] is None else number(row["people"], 0),
        note=say.kept_note(),
    )


def _files(source: Source) -> Table:
    """Tabulate each input file, with its role, its checksum and its number of rows."""
    say = source.say.audit
    body: list[list[Cell | str]] = [
        [row["file"], capital(spoken(row["role"])), row["sha256"], number(row["rows"], 0)]
        for row in source.rows("source_file")
    ]
    return Table(say.files_title(), [say.file(), say.role(), say.checksum(), say.rows()], body, labels=3)


def _hazard_ratios(source: Source) -> Table | None:
    """Tabulate the hazard ratios of death that a model was given, at a few ages."""
    rows = source.rows("report_ratio") if "hazard_ratio" in source.present else []
    if not rows:
        return None
    say, common = source.say.audit, source.say.common

    def origin(row: Row) -> str:
        """Say where a ratio comes from. A built-in one keeps its name, such as "nhanes:stroke"."""
        is_reference_name = ":" in row["source"]
        return str(row["source"]) if is_reference_name else spoken(row["source"])

    return crosstab(
        say.hazard_ratios_title(),
        [common.condition(), say.ratio_origin()],
        rows,
        down=lambda row: [source.labels[row["condition"]], origin(row)],
        across=lambda row: common.at_age(age=row["age"]),
        cell=lambda row: estimate(row, "ratio", 2),
    )


def _implied_ratios(source: Source) -> Table | None:
    """Tabulate the mortality ratios of single conditions that the stationary model's fit implies, by sex and age.

    They stand in for hazard ratios in the report of a study that has none.
    """
    rows = source.rows("report_implied_ratio") if "mortality_ratio" in source.present else []
    if not rows:
        return None
    say, common = source.say.audit, source.say.common
    return crosstab(
        say.implied_ratios_title(),
        [common.condition(), common.sex()],
        rows,
        down=lambda row: [source.labels[row["state"]], source.people[row["sex"]]],
        across=lambda row: common.at_age(age=row["age"]),
        cell=lambda row: number(row["ratio"], 1),
    )


def _reach(source: Source, change: Row) -> str:
    """Say whom a scenario's change or move reaches, in which years, and how long its effect lasts.

    `change` is a row of `scenario_change`, which multiplies a condition's rates, or of `scenario_move`, which moves
    people between the levels of a risk factor.
    """
    say = source.say.audit
    # A file in an earlier format lacks the columns that are read here with `get`.
    who = say.who(
        people=source.people[change["sex"]],
        subgroup=change.get("subgroup"),
        is_every_age=(change["first_age"], change["last_age"]) == (0, OLDEST),
        first_age=change["first_age"],
        last_age=change["last_age"],
    )
    who_and_when = say.who_and_when(who=who, first_year=change.get("from_year"), last_year=change.get("until_year"))
    return say.reach(who_and_when=who_and_when, lasts=change.get("lasts"), fade=change.get("fade"))


def _moves(source: Source) -> Table | None:
    """Tabulate the people whom scenarios move from one level of a risk factor to another."""
    body: list[list[Cell | str]] = [
        [
            source.scenarios[row["scenario"]],
            spoken(row["factor"]),
            row["from_level"],
            row["to_level"],
            _reach(source, row),
            number(100 * row["share"], 1),
        ]
        for row in source.rows("scenario_move")
    ]
    if not body:
        return None
    say, common = source.say.audit, source.say.common
    headings = [common.scenario(), say.risk_factor(), say.from_level(), say.to_level(), say.who_heading(), say.movers()]
    return Table(say.moves_title(), headings, body, labels=5)


def _changes(source: Source) -> Table | None:
    """Tabulate what the study's own scenarios multiply each rate by. The standard ones of every study are left out."""
    labels = {
        row["scenario_id"]: source.scenarios[row["scenario"]] for row in source.rows("scenario") if not row["standard"]
    }
    body: list[list[Cell | str]] = []
    for row in source.rows("scenario_change"):
        if row["scenario_id"] in labels:
            factors = [number(row[rate], 3) for rate in ("incidence", "mortality", "excess_mortality")]
            body.append([labels[row["scenario_id"]], source.labels[row["condition"]], _reach(source, row), *factors])
    if not body:
        return None
    say, common = source.say.audit, source.say.common
    rates = [say.incidence(), say.deaths(), say.excess_deaths()]
    headings = [common.scenario(), common.condition(), say.who_heading(), *rates]
    return Table(say.changes_title(), headings, body, say.changes_note(), labels=3)
