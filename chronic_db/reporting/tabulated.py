"""The report's account of a study's tables of prevalence, and of the pairs of conditions that it had to join."""

from collections import Counter
from typing import Any

from chronic_db.constants import OLDEST
from chronic_db.reporting.figures import Column, Figure, Table, crosstab
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import number
from chronic_db.store.connection import Row

_OPEN_YEARS = 10  # an open band is drawn as if it were this wide
_YEARS_BETWEEN_COLUMNS = 20  # of age, in the table of odds ratios


def tabulated(source: Source) -> dict[str, Any]:
    """Gather what opens evidence.html: the fit to published tables of prevalence, and each pair's odds ratio."""
    return {"fit": _fit(source), "pairs": _pairs(source)}


def tables_in_words(source: Source) -> str:
    """Say which conditions and years each published table gives. The text is empty if the study has no tables."""
    by_source: dict[str, list[Row]] = {}
    for row in source.rows("published_prevalence"):
        by_source.setdefault(row["source"], []).append(row)
    if not by_source:
        return ""
    say = source.say.tabulated
    tables = []
    for name, rows in by_source.items():
        conditions = list(dict.fromkeys(source.words[row["condition"]] for row in rows))
        years = sorted(int(row["year"]) for row in rows if row["year"])
        tables.append(say.table(conditions=conditions, name=name, years=years))
    return say.tables(tables=tables)


def pairs_in_words(source: Source) -> str:
    """Say where each pair's odds ratio comes from. The text is empty if a wave shows all the conditions together."""
    rows = source.rows("odds_ratio")
    if not rows:
        return ""
    say = source.say.tabulated
    # The relation has a row for each pair at every age.
    distinct_pairs = dict.fromkeys(
        (row["source"], source.words[row["condition"]], source.words[row["other"]]) for row in rows
    )
    by_origin: dict[str, list[str]] = {}
    for origin, condition, other in distinct_pairs:
        pairs = by_origin.setdefault(origin, [])
        pairs.append(say.pair(condition=condition, other=other))
    if len(by_origin) == 1:
        return say.all_pairs(origin=rows[0]["source"])
    return " ".join(say.some_pairs(origin=origin, pairs=pairs) for origin, pairs in by_origin.items())


def _fit(source: Source) -> Figure | None:
    """Chart each table's latest prevalence against the model's. A condition has a panel for each of its tables."""
    published = [row for row in source.rows("published_prevalence") if row["subgroup"] == "all"]
    if not published:
        return None
    say, common = source.say.tabulated, source.say.common
    latest_year: dict[tuple[str, str], float] = {}
    for row in published:
        table = row["condition"], row["source"]
        latest_year[table] = max(latest_year.get(table, 0), row["year"] or 0)
    tables_of = Counter(condition for condition, _ in latest_year)
    points, colours = [], {}
    for row in source.in_order(published):
        if (row["year"] or 0) != latest_year[row["condition"], row["source"]]:
            continue
        panel = source.labels[row["condition"]]
        if tables_of[row["condition"]] > 1:
            panel = say.panel(condition=panel, table=row["source"])
        colours[panel] = source.colours[source.labels[row["condition"]]]
        band_end = row["age"] + _OPEN_YEARS if row["last_age"] == OLDEST else row["last_age"] + 1
        points.append(
            {
                "panel": panel,
                "line": source.people[row["sex"]],
                "x": (row["age"] + band_end) / 2,
                "y": 100 * row["fitted"],
                "point": 100 * row["prevalence"],
            }
        )
    columns = [
        *source.panel_columns(),
        Column("x", common.age(), 1),
        Column("y", common.prevalence(), 2),
        Column("point", say.published(), 2),
    ]
    return Figure("tables", "lines", say.fit_title(), say.fit_note(), columns, points, source.colours | colours)


def _pairs(source: Source) -> Table | None:
    """Tabulate the odds ratio of each pair of conditions at a few ages."""
    rows = [row for row in source.rows("odds_ratio") if row["age"] % _YEARS_BETWEEN_COLUMNS == 0]
    if not rows:
        return None
    say, common = source.say.tabulated, source.say.common
    return crosstab(
        say.pairs_title(),
        [common.condition(), say.other_condition(), say.origin_heading()],
        rows,
        down=lambda row: [
            source.labels[row["condition"]],
            source.labels[row["other"]],
            say.origin(origin=row["source"]),
        ],
        across=lambda row: common.at_age(age=row["age"]),
        cell=lambda row: "" if row["odds_ratio"] is None else number(row["odds_ratio"], 1),
        note=say.pairs_note(),
    )
