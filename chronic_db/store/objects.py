"""What a database holds, ours and its analysts'."""

from chronic_db.sql_text import identifier, kind_in_sql
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, column_names, fetch

_KNOWN = (
    "databases",
    "schemas",
    "tables",
    "columns",
    "constraints",
    "indexes",
    "views",
    "functions",
    "sequences",
    "types",
)


def objects(connection: Connection, database: str) -> list[Row]:
    """List every table, view, macro, sequence, type and schema of an attached database."""
    return fetch(connection, relation("catalog_object").statement, {"database": database})


def analysts_objects(connection: Connection, database: str) -> list[Row]:
    """List the objects that users added to an attached database: all that its table `relation` does not list."""
    ours = {(row["relation"], row["kind"]) for row in fetch(connection, f"from {database}.relation")}
    return [
        row
        for row in objects(connection, database)
        if row["schema"] != "main" or (row["name"], row["kind"]) not in ours
    ]


def qualified(row: Row) -> str:
    return f"{identifier(row['schema'])}.{identifier(row['name'])}"


def drop(connection: Connection, database: str, row: Row) -> None:
    name = identifier(row["name"]) if row["kind"] == "schema" else qualified(row)
    connection.execute(f"drop {kind_in_sql(row['kind'])} {database}.{name}")


def unknown_objects(connection: Connection, database: str) -> list[str]:
    """List the objects of a kind that `objects` does not know, such as triggers, each as its kind and name.

    DuckDB lists each kind of object through a function such as `duckdb_views()`. Every such function is found and
    asked, so that the kinds that a later DuckDB adds are noticed too.
    """
    listings = (
        "select distinct function_name from duckdb_functions() where function_name like 'duckdb%s' and function_type"
        " = 'table' and parameters = []"
    )
    found = []
    for (listing,) in connection.execute(listings).fetchall():
        kind = listing.removeprefix("duckdb_")
        if kind not in _KNOWN and "database_name" in column_names(connection.execute(f"from {listing}() limit 0")):
            for row in fetch(connection, f"from {listing}() where database_name = ?", [database]):
                if not row.get("internal"):
                    # A row of `duckdb_triggers()` would give "trigger" and its `trigger_name`.
                    found.append(f"{kind[:-1].replace('_', ' ')} {row.get(kind[:-1] + '_name', '')}".strip())
    return found
