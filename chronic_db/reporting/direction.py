"""The report's account of which condition brings on which, and of how much rests on that."""

from chronic_db.reporting.figures import Table, crosstab
from chronic_db.reporting.source import Source
from chronic_db.reporting.words import number
from chronic_db.store.connection import Row


def percent_through_others(row: Row) -> str:
    """Write the share of a gain that comes through other conditions, from a row of `knock_on`.

    That is the part of a scenario's gain that arises because preventing one condition changes the onset of others.
    """
    return "–" if row["share"] is None else f"{number(100 * row['share'], 0)}%"


def knock_on_table(source: Source) -> Table | None:
    """Tabulate how much of each scenario's gain comes through conditions other than those that it changes."""
    rows = source.rows("knock_on")
    if not rows:
        return None
    say, common = source.say.direction, source.say.common
    return crosstab(
        say.knock_on_title(),
        [common.scenario(), common.for_model()],
        rows,
        down=lambda row: [source.scenarios[row["scenario"]], source.models[row["model"]]],
        across=lambda row: source.measure(row["measure"]),
        cell=percent_through_others,
        note=say.knock_on_note(),
    )


def effects_table(source: Source) -> Table | None:
    """Tabulate what each condition multiplies each other's onset by, in the first model that has such effects."""
    rows = [row for row in source.rows("onset_effect") if row["ratio"] is not None]
    if not rows:
        return None
    say = source.say.direction
    effects = {(row["other"], row["condition"]): row for row in rows if row["model"] == rows[0]["model"]}
    names = [name for name in source.labels if any(name in pair for pair in effects)]

    def effect(cause: str, consequence: str) -> str:
        row = effects.get((cause, consequence))
        return say.effect(ratio=row["ratio"], basis=row["basis"]) if row else ""

    return Table(
        say.effects_title(),
        [say.cause(), *(source.labels[name] for name in names)],
        [[source.labels[cause], *(effect(cause, consequence) for consequence in names)] for cause in names],
        say.effects_note(),
    )
