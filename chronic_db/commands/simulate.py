"""`simulate`: draw people from a database's forecast, live their lives, and stream them to Parquet."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from chronic_db.cohort.simulate.draws import lives_in_chunks
from chronic_db.errors import InputError, listing, suggestion
from chronic_db.paths import PathLike
from chronic_db.progress import progress
from chronic_db.sql_text import identifier, literal
from chronic_db.store.connection import Connection, Row, fetch
from chronic_db.store.older import open_as_current
from chronic_db.store.overwriting import check_overwrite
from chronic_db.store.publish import staged


def simulate(
    db: PathLike, people: int, seed: int = 1, out: PathLike = "lives.parquet", scenarios: Sequence[str] | None = None
) -> Path:
    """Write individual lives to Parquet, a row for each person and scenario, and return the file's path.

    Args:
        db: A database that `build` made from a study with [cohort].
        people: How many to draw.
        seed: The same seed gives the same lives.
        out: The Parquet file.
        scenarios: The ones to live. By default they are all of the forecast's that treat everybody alike.
    """
    if people < 1 or seed < 0:
        raise InputError("--people must be 1 or more, and --seed 0 or more.")
    target = Path(out)
    if target.suffix.lower() in (".csv", ".xlsx", ".txt", ".tsv", ".json"):
        raise InputError(f"{target}: lives are written as Parquet. End the name with .parquet.")
    with closing(open_as_current(Path(db))[0]) as connection, staged(target) as draft:
        check_overwrite(connection, target, "parquet", ["scenario", "person", "sex", "entry_year"])
        if not fetch(connection, "from relation where relation = 'forecast_start'"):
            raise InputError(
                f"{db} has no forecast to start from. Use the database, not a shared copy, of a study with [cohort]."
            )
        chosen = _chosen_scenarios(connection, db, scenarios)
        selected = _select_clause(fetch(connection, "from condition order by position"))
        # Each chunk of lives goes to a file of its own, and these are joined at the end, so few are ever in memory.
        parts: list[str] = []
        with progress("Lives", people * len(chosen)) as advance:
            for scenario, sex, columns in lives_in_chunks(connection, people, seed, chosen):
                parts.append(str(draft.with_name(f"part-{len(parts)}")))
                connection.register("lived", columns)
                rows = (
                    f"{selected} from lived join state using (mask) join scenario on scenario_id = {scenario} order"
                    " by person"
                )
                connection.execute(f"copy ({rows}) to {literal(parts[-1])} (format parquet)", {"sex": sex})
                advance(len(columns["mask"]))
        connection.execute(
            f"copy (from read_parquet(?, hive_partitioning = false)) to {literal(draft)} (format parquet)", [parts]
        )
    return target


def _chosen_scenarios(connection: Connection, db: PathLike, scenarios: Sequence[str] | None) -> list[Row]:
    """Give the rows of `scenario` to simulate. Refuse a name that has no forecast, or that is aimed at subgroups."""
    known = {row["scenario"]: row for row in fetch(connection, "from scenario where in_cohort order by scenario_id")}
    for name in set(scenarios or ()) - known.keys():
        hint = suggestion(name, known) or f" It has {listing(known)}."
        raise InputError(f"{db} has no forecast for the scenario {name}.{hint}")
    targeted = [name for name, row in known.items() if row.get("targeted")]
    for name in set(scenarios or ()) & set(targeted):
        raise InputError(
            f"{db}: the scenario {name} treats subgroups differently, and these lives have no subgroup. Use"
            " `subgroup_forecast`, or build a study of one subgroup with `where`."
        )
    return [known[name] for name in dict.fromkeys(scenarios or known) if name not in targeted]


def _select_clause(conditions: list[Row]) -> str:
    """Write the select list for the file of lives, in which each condition's columns get its name.

    The simulation numbers them by the condition's bit, so `event_0` may become `onset_cancer`. Death is the event after
    the last condition's. A condition that people recover from has three more columns.
    """
    events = ", ".join(f"event_{row['bit']} as {identifier('onset_' + row['condition'])}" for row in conditions)
    selected = (
        f"select scenario, person, $sex as sex, entry_year, entry_age, weight, state as entry_state, {events},"
        f" event_{len(conditions)} as died, migrant"
    )
    for row in conditions:
        if row.get("recovers"):
            for column, name in (("episodes", "episodes_of"), ("years", "years_with"), ("ends_with", "ends_with")):
                selected += f", {column}_{row['bit']} as {identifier(name + '_' + row['condition'])}"
    return selected
