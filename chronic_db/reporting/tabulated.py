"""The report's account of a study's tables of prevalence, and of the pairs of conditions that it had to join."""

from typing import Any

from chronic_db.constants import OLDEST
from chronic_db.reporting.figures import Cell, Column, Figure, Table, crosstab
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import PEOPLE, number, series
from chronic_db.store.connection import Row

_OPEN_YEARS = 10  # an open band is drawn as if it were this wide
_ORIGINS = {
    "survey": "Seen in the survey",
    "study": "Assumed: stated in the study",
    "reference": "Assumed: as in US adults",
    "stages": "Stages of one condition",
    "independent": "Assumed: independent",
}
_IN_A_SENTENCE = {
    "survey": "seen in the survey",
    "study": "assumed, from odds ratios that the study states",
    "reference": "assumed to be as among US adults in NHANES 2001-2008",
    "stages": "settled by one's being a later stage of the other",
    "independent": "not known, and they are taken as independent",
}


def tabulated(source: Source) -> dict[str, Any]:
    return {"fit": _fit(source), "pairs": _pairs(source)}


def tables_in_words(source: Source) -> str:
    """It is empty if the study has no tables."""
    by_source: dict[str, list[Row]] = {}
    for row in source.rows("published_prevalence"):
        by_source.setdefault(row["source"], []).append(row)
    parts = []
    for name, rows in by_source.items():
        conditions = series(dict.fromkeys(source.words[row["condition"]] for row in rows))
        years = sorted({int(row["year"]) for row in rows if row["year"]})
        when = f", for {' to '.join(map(str, dict.fromkeys(years[:1] + years[-1:])))}" if years else ""
        parts.append(f"{conditions} from {name}{when}")
    return f"Published prevalence by age: {'; '.join(parts)}." if parts else ""


def pairs_in_words(source: Source) -> str:
    """It is empty if a wave shows the states."""
    pairs: dict[str, dict[str, None]] = {}
    for row in source.rows("odds_ratio"):
        pairs.setdefault(row["source"], {})[f"{source.words[row['condition']]} with {source.words[row['other']]}"] = (
            None
        )
    if len(pairs) == 1:
        return f"How the conditions go together is {_IN_A_SENTENCE[next(iter(pairs))]}."
    return " ".join(
        f"For {series(own)}, how they go together is {_IN_A_SENTENCE[kind]}." for kind, own in pairs.items()
    )


def _fit(source: Source) -> Figure | None:
    everybody = [row for row in source.rows("published_prevalence") if row["subgroup"] == "all"]
    latest: dict[tuple[str, str], float] = {}
    for row in everybody:
        key = row["condition"], row["source"]
        latest[key] = max(latest.get(key, 0), row["year"] or 0)
    rows = []
    for row in source.in_order(everybody):
        if (row["year"] or 0) == latest[row["condition"], row["source"]]:
            several = sum(name == row["condition"] for name, _ in latest) > 1
            end = row["age"] + _OPEN_YEARS if row["last_age"] == OLDEST else row["last_age"] + 1
            panel = source.labels[row["condition"]] + (f", {row['source']}" if several else "")
            figures = {"x": (row["age"] + end) / 2, "y": 100 * row["fitted"], "point": 100 * row["prevalence"]}
            rows.append({"panel": panel, "line": PEOPLE[row["sex"]]} | figures)
    columns = [
        Column("panel", "Condition"),
        Column("line", "Sex"),
        Column("x", "Age", 1),
        Column("y", "Prevalence, %", 2),
        Column("point", "Published, %", 2),
    ]
    note = "Marks are each table's latest year, and lines the model's mean over the same bands, at their middles."
    title = "Published against fitted prevalence, by age"
    return Figure("tables", "lines", title, note, columns, rows, source.colours) if rows else None


def _pairs(source: Source) -> Table | None:
    def cell(row: Row) -> Cell | str:
        return "" if row["odds_ratio"] is None else number(row["odds_ratio"], 1)

    rows = [row for row in source.rows("odds_ratio") if row["age"] % 20 == 0]
    if not rows:
        return None
    return crosstab(
        "How the conditions go together: odds ratios at a given age and sex",
        ["Condition", "With", "From"],
        rows,
        lambda row: [source.labels[row["condition"]], source.labels[row["other"]], _ORIGINS[row["source"]]],
        lambda row: f"Age {row['age']}",
        cell,
        "Healthy years and years with several conditions rest on these. Each condition's own figures hardly do.",
    )
