"""`share`: write a new database that has the results, and nothing about any one person or this machine."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import duckdb
import numpy as np

from chronic_db.commands.export import Written
from chronic_db.errors import InputError, listing, suggestion
from chronic_db.paths import PathLike
from chronic_db.pipeline.freshness import read_record
from chronic_db.sql_text import identifier, literal
from chronic_db.states import bits
from chronic_db.store.catalog import relation, relations
from chronic_db.store.connection import Connection, Row, attach, fetch, new_database, open_database
from chronic_db.store.objects import analysts_objects, drop
from chronic_db.store.publish import claiming, writing_to
from chronic_db.store.suppression import hidden_in_group

LIMITS = (
    "This does not protect against comparing two releases of overlapping data, or a reader who knows most of a group;"
    " and fitted values and forecasts are smooth functions of every cell, from which someone who rebuilds the model"
    " could narrow a hidden one. Check the copy against your licence."
)


def share(db: PathLike, out: PathLike, threshold: int = 5, keep: Sequence[str] = ()) -> Written:
    """Write a copy of a database with no personal records, and with small cells suppressed.

    Args:
        db: A database that `build` made.
        out: The copy.
        threshold: The fewest respondents that a cell may show.
        keep: Tables, views or macros of your own to include. They are not checked.
    """
    source, target = Path(db), Path(out)
    if threshold < 1:
        raise InputError("--threshold is the smallest cell that is shown, so it must be 1 or more.")
    # Only a shared copy records a threshold, in `suppressed_below`.
    original, present = read_record(source), read_record(target)
    if original and original.build["suppressed_below"] is not None:
        raise InputError(f"{source} is a shared copy already. Share from the database that `build` made.")
    if present and present.build["suppressed_below"] is None:
        raise InputError(f"{target} is a full database, so it is left alone. Give --out another name.")
    # The working copy holds personal records, so it stays out of the destination, which others may be able to read.
    with closing(open_database(source)), tempfile.TemporaryDirectory() as folder, claiming(target.resolve()) as claim:
        working, new = Path(folder) / "working.duckdb", claim.scratch / "shared.duckdb"
        with writing_to(Path(folder)):
            # A .wal file is DuckDB's log of changes that are not yet in the database itself.
            for ending in ("", ".wal"):
                if Path(f"{source}{ending}").exists():
                    shutil.copyfile(f"{source}{ending}", f"{working}{ending}")
        with closing(new_database(new)) as connection:
            attach(connection, working, "working", read_only=False)
            connection.execute("use working")
            # The user's own objects go first, then small counts are hidden, and then the program's private relations
            # go.
            notes = [*_remove_theirs(connection, source, keep), *_suppress(connection, source, threshold), LIMITS]
            kept = _remove_ours(connection, threshold, notes)
            connection.execute("copy from database working to shared")  # only live rows cross, never old blocks
            connection.execute("checkpoint shared")
        claim.replace_with(new)
    return Written(target, kept, notes)


def _remove_theirs(connection: Connection, source: Path, keep: Sequence[str]) -> list[str]:
    """Drop the analyst's own objects from the working copy, apart from those in `keep`, and give notes on it.

    A schema or a sequence also stays if the definition of something that is kept names it.
    """
    objects = analysts_objects(connection, "working")
    names = {row["name"] if row["schema"] == "main" else f"{row['schema']}.{row['name']}": row for row in objects}
    for name in set(keep) - names.keys():
        raise InputError(f"{source} has no table, view or macro of yours called {name}.{suggestion(name, names)}")
    kept = [names[name] for name in keep]
    needed = " ".join(row["definition"] or "" for row in kept)
    doomed = [
        row
        for row in objects
        if row not in kept
        and not (row["kind"] in ("schema", "sequence") and re.search(rf"\b{re.escape(row['name'])}\b", needed))
    ]
    _drop_all(connection, source, doomed)
    left = [name for name, row in names.items() if name not in keep and row["kind"] != "schema"]
    notes = []
    if left:
        notes.append(f"Yours, left out: {len(left)}.")
    if keep:
        notes.append(f"Yours, copied unchecked: {listing(keep, 99)}.")
    return notes


def _drop_all(connection: Connection, source: Path, doomed: list[Row]) -> None:
    """Drop objects in rounds, since one cannot go before what depends on it. Refuse if a round drops nothing."""
    while doomed:
        waiting = []
        for row in doomed:
            try:
                drop(connection, "working", row)
            except duckdb.Error:
                waiting.append(row)
        if len(waiting) == len(doomed):
            raise InputError(
                f"{source}: what you keep depends on {listing(row['name'] for row in waiting)}. Keep that too."
            )
        doomed = waiting


def _run(connection: Connection, name: str, threshold: int) -> None:
    """Run each statement of the SQL file called `name`, and pass the threshold to those that take it."""
    for statement in connection.extract_statements(relation(name).statement):
        connection.execute(statement.query, {"threshold": threshold} if statement.named_parameters else None)


def _suppress(connection: Connection, source: Path, threshold: int) -> list[str]:
    """Hide the small counts in every result that the working copy has, and give notes on what was hidden.

    A small count is of 1 to `threshold` - 1 people. Each `suppress_` name is a file of SQL that hides them in one kind
    of result. Some read `hidden_condition`, so that table must exist even if nothing fills it.
    """
    present = {row["relation"] for row in fetch(connection, "from relation")}
    notes = []
    waves = fetch(connection, "from wave_size")
    if not all(row["sized"] for row in waves):
        notes.append("The cells' sample sizes are unknown, so none could be judged small.")
    connection.execute(
        "create temp table hidden_condition"
        " (subgroup varchar, sex varchar, age integer, condition varchar, cases integer, others integer)"
    )
    if "cell" in present:
        said = _suppress_prevalence(connection, source, threshold)
        notes.append(said if waves else "The study has no survey. Its published tables are copied as they stand.")
    if "standardised_prevalence" in present:
        _run(connection, "suppress_standardised", threshold)
    if "standard_prevalence" in present:
        _run(connection, "suppress_standard", threshold)
    if "backtest" in present:
        _run(connection, "suppress_backtests", threshold)
    if "backtest" in present and waves:
        notes.append(
            "In the backtests, a condition's observed prevalence is hidden for a sex if any of its groups is small."
        )
    _run(connection, "suppress_counts", threshold)
    return [*notes, "Small counts of people left out are hidden, and so are the study's text and all folder names."]


def _suppress_prevalence(connection: Connection, source: Path, threshold: int) -> str:
    """Hide the cells with under `threshold` respondents, and those that would give them back. Say how many went.

    A cell is the people of one chain (a subgroup and sex), age group and state (a combination of conditions, held as a
    bit mask). The states to hide go in the temporary table `hidden`, and the single conditions in `hidden_condition`.
    The SQL `suppress_prevalence` then acts on those.
    """
    (setting,) = fetch(connection, "from stationary_setting")
    chains = fetch(connection, "from chain order by chain")
    cells = connection.execute(
        "select age, coalesce(respondents, 0) as n from cell order by chain, age, mask"
    ).fetchnumpy()
    ages = np.unique(cells["age"])
    counts = cells["n"].reshape(len(chains), -1, setting["states"])  # (chains, age groups, states)
    small = int(((counts > 0) & (counts < threshold)).sum())
    if small and not setting["smooth"]:
        raise InputError(
            f"{source}: {small:,} cells hold 1 to {threshold - 1} respondents, and a model with smooth = false gives"
            " them back through its own results. Build with smooth = true, or with wider groups."
        )
    conditions = fetch(connection, "from condition where in_stationary order by bit")
    has = bits(len(conditions)).astype(bool)  # (states, conditions)
    hidden = np.zeros(counts.shape, bool)
    hidden_conditions = np.zeros((*counts.shape[:2], len(conditions)), bool)
    for sex in {chain["sex"] for chain in chains}:
        of_sex = [chain["chain"] for chain in chains if chain["sex"] == sex]  # `all` comes first
        for group in range(len(ages)):
            hidden_conditions[of_sex, group], hidden[of_sex, group] = hidden_in_group(
                counts[of_sex, group], has, threshold
            )
    chain_of, group_of, mask = np.nonzero(hidden)
    connection.execute("create temp table hidden (chain integer, age integer, mask integer)")
    if hidden.any():
        connection.register("chosen", {"chain": chain_of, "age": ages[group_of], "mask": mask})
        connection.execute("insert into hidden from chosen")
    for chain, group, bit in np.argwhere(hidden_conditions):
        people = [int(counts[chain, group] @ chosen) for chosen in (has[:, bit], ~has[:, bit])]
        keys = [chains[chain]["subgroup"], chains[chain]["sex"], int(ages[group]), conditions[bit]["condition"]]
        connection.execute("insert into hidden_condition values (?, ?, ?, ?, ?, ?)", [*keys, *people])
    _remake_prevalence(connection, threshold)
    said = (
        f"Of {counts.size:,} observed cells, {small:,} with 1 to {threshold - 1} respondents are suppressed, and"
        f" {hidden.sum() - small:,} more so that those cannot be worked back. Of {hidden_conditions.size:,}"
        f" prevalences of single conditions, {hidden_conditions.sum():,} are suppressed."
    )
    if fetch(connection, "from service"):
        said += " Their use of services is their neighbours', and every cell's is rounded to two figures."
    return said


def _remake_prevalence(connection: Connection, threshold: int) -> None:
    """Replace the two views of prevalence with tables that lack the hidden figures, and restore their comments."""
    comments = fetch(connection, relation("catalog_column").statement)
    _run(connection, "suppress_prevalence", threshold)
    for name in ("prevalence", "condition_prevalence"):
        connection.execute(f"comment on table {name} is {literal(relation(name).description)}")
        for row in comments:
            if row["relation"] == name:
                connection.execute(f"comment on column {name}.{identifier(row['column'])} is {literal(row['meaning'])}")


def _remove_ours(connection: Connection, threshold: int, notes: list[str]) -> list[str]:
    """Drop each of the program's relations that is not marked as shared, and give the names of those that stay.

    This also takes the folders out of the input files' names, and records `notes` as a finding in the copy.
    """
    kept = []
    for row in fetch(connection, "from relation"):
        if row["relation"] in relations() and relation(row["relation"]).shared:
            kept.append(row["relation"])
        else:
            drop(connection, "working", {"schema": "main", "name": row["relation"], "kind": row["kind"]})
    connection.execute("delete from relation where not list_contains(?, relation)", [kept])
    # The longest paths go first, since a shorter one may be a part of them.
    for row in fetch(connection, "select file from source_file order by length(file) desc"):
        names = {"path": row["file"], "name": re.split(r"[\\/]", row["file"])[-1]}
        connection.execute("update source_file set file = $name where file = $path", names)
        connection.execute(
            "update finding set place = replace(place, $path, $name), message = replace(message, $path, $name)", names
        )
    connection.execute(
        "insert into finding (\"check\", place, severity, message) values ('shared', 'This shared copy', 'note', ?)",
        [" ".join(notes)],
    )
    return kept
