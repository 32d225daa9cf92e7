"""The report's account of which condition brings on which, and of how much rests on that."""

from chronic_db.reporting.figures import Table, crosstab
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import MODELS, number
from chronic_db.store.connection import Row

_MARKS = {"stated": " (stated)", "solved": " (solved)", "assumed": ""}


def percent_through_others(row: Row) -> str:
    """From a row of `knock_on`."""
    return "–" if row["share"] is None else f"{number(100 * row['share'], 0)}%"


def knock_on_table(source: Source) -> Table | None:
    if not (rows := source.rows("knock_on")):
        return None
    return crosstab(
        "How much of each gain comes through other conditions",
        ["Scenario", "For"],
        rows,
        lambda row: [source.scenarios[row["scenario"]], MODELS[row["model"]]],
        lambda row: source.measure(row["measure"]),
        percent_through_others,
        "People who are spared one condition are also spared what it brings on. This part of a gain rests on the"
        " direction of those effects, which surveys cannot show.",
    )


def effects_table(source: Source) -> Table | None:
    """Those of the first model that has any."""
    rows = [row for row in source.rows("onset_effect") if row["ratio"] is not None]
    if not rows:
        return None
    found = {(row["other"], row["condition"]): row for row in rows if row["model"] == rows[0]["model"]}
    names = [name for name in source.labels if any(name in pair for pair in found)]

    def effect(cause: str, consequence: str) -> str:
        row = found.get((cause, consequence))
        return number(row["ratio"], 2) + _MARKS[row["basis"]] if row else ""

    return Table(
        "What each condition multiplies the others' onset by",
        ["With", *(source.labels[name] for name in names)],
        [[source.labels[cause], *(effect(cause, consequence) for consequence in names)] for cause in names],
        "A stated effect is the study's own, and the effect back is then solved from the surveys. Every other pair's is"
        " assumed to be the same both ways.",
    )
