"""Keep what analysts added to a database: everything in it that `relation` does not list."""

import re
import shutil
from pathlib import Path

import duckdb

from chronic_db.errors import InputError, listing
from chronic_db.sql_text import identifier, literal
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Row, attach, fetch
from chronic_db.store.objects import analysts_objects, drop, objects, qualified, unknown_objects
from chronic_db.store.workspace import Workspace

_ELSEWHERE = re.compile(r'(?i)(catalog|schema) "[^"]*" does not exist|extension')


def keep_analysts_work(workspace: Workspace, old: Path, scratch: Path) -> None:
    """Carry the tables, views and other objects that analysts added to the `old` database into the new one.

    The old file is copied into the folder `scratch`, the program's own objects are dropped from the copy, and DuckDB
    brings over the rest with all its details. An object that cannot be carried over stops the build, but a view or an
    index that no longer works only brings a warning.
    """
    connection = workspace.connection
    attach(connection, old, "previous")
    theirs = analysts_objects(connection, "previous")
    everything = objects(connection, "previous")
    if unknown := unknown_objects(connection, "previous"):
        raise InputError(
            f"{old} has your {listing(unknown)}, which a file that opens in DuckDB 1.2 cannot hold, so it was left as"
            " it was. Move that to a file of your own, or drop it."
        )
    indexes = fetch(connection, "from duckdb_indexes() where database_name = 'previous' and schema_name = 'main'")
    connection.execute("insert into broken_view from previous.broken_view")
    connection.execute("detach previous")
    tables = {row["name"] for row in theirs if (row["schema"], row["kind"]) == ("main", "table")}
    # An index on an analyst's table comes over with that table. One on a table of ours must be made again.
    for index in (row for row in indexes if row["table_name"] not in tables):
        try:
            connection.execute(index["sql"])
        except (duckdb.CatalogException, duckdb.BinderException, duckdb.ConstraintException):
            workspace.warn("broken_index", index["index_name"], f"This index of yours no longer fits: {index['sql']}")
    if not theirs:
        return
    new = identifier(connection.execute("select current_database()").fetchall()[0][0])
    published = {row["relation"] for row in fetch(connection, "from relation")}
    for row in theirs:
        if (
            row["schema"] == "main"
            and row["name"].lower() in published
            and row["kind"] in ("table", "view", "table macro", "macro")
        ):
            raise InputError(
                f"{old} has a {row['kind']} of yours called {row['name']}, a name that this build needs. Rename it."
            )
    # `made` lists this build's relations in order. Temporary ones would hide an analyst's of the same name, so they go.
    for name in reversed(workspace.made):
        if relation(name).temporary:
            connection.execute(f"drop {relation(name).kind} if exists temp.{name}")
    copy = scratch / "theirs.duckdb"
    shutil.copyfile(old, copy)
    connection.execute(f"attach {literal(copy)} as previous")
    for row in everything:
        if row not in theirs:
            drop(connection, "previous", row)
    try:
        connection.execute(f"copy from database previous to {new}")
    except duckdb.OperationalError:  # A fault such as a full disk is not to be blamed on the analyst's objects.
        raise
    except duckdb.Error as error:
        raise InputError(
            f"{old}: something that you added to it cannot be carried over, so it was left as it was. Move that to a"
            f" file of its own. DuckDB says: {error}"
        ) from None
    connection.execute("detach previous")
    for view in (row for row in theirs if row["kind"] == "view"):
        _try_view(workspace, view)


def _try_view(workspace: Workspace, view: Row) -> None:
    """See whether one of the analyst's views still works on the new database, and record it if it does not."""
    try:
        workspace.connection.execute(f"explain from {qualified(view)}")
    except duckdb.Error as error:
        cause = str(error).splitlines()[0]
        workspace.connection.execute("delete from broken_view where definition = ?", [view["definition"]])
        if isinstance(error, duckdb.IOException) or _ELSEWHERE.search(str(error)):
            message = "This view of yours reads a file or database outside this one, so it was kept but not tried."
            workspace.note("untried_view", view["name"], message)
            return
        workspace.write("broken_view", [{"name": view["name"], "definition": view["definition"], "error": cause}])
        workspace.warn(
            "broken_view", view["name"], f"This view of yours no longer works: {cause} Its text is in `broken_view`."
        )
