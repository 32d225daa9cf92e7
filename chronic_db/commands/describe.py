"""`describe`: say what a database's relations and columns mean, and what each is made from."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from chronic_db.errors import InputError, suggestion
from chronic_db.paths import PathLike
from chronic_db.store.catalog import reading_order, relation, role_of
from chronic_db.store.catalog import relations as our_relations
from chronic_db.store.connection import Row, fetch, open_database
from chronic_db.store.lineage import published_sources
from chronic_db.store.objects import objects

if TYPE_CHECKING:
    import polars as pl


def catalogue(db: PathLike) -> tuple[list[Row], list[Row]]:
    """Give a row for each relation of a database, results first, and a row for each column of all of them."""
    with closing(open_database(Path(db))) as connection:
        # The table `relation` lists what the build made. Anything else was added by the user, and has the role "yours".
        lineage = {row["relation"]: row["made_from"] for row in fetch(connection, "from relation")}
        relations = [
            {
                "relation": row["name"],
                "kind": row["kind"],
                "description": row["comment"],
                "made_from": lineage.get(row["name"], []),
                "role": role_of(row["name"]) if row["name"] in lineage else "yours",
            }
            for row in objects(connection, "chronic_db")
            if row["schema"] == "main"
        ]
        columns = fetch(connection, relation("catalog_column").statement)
    relations.sort(key=lambda row: (row["role"] == "yours", reading_order(row["relation"])))
    return relations, columns


def description(db: PathLike, name: str | None = None) -> tuple[list[Row], list[Row]]:
    """Give rows that describe relations, and rows that describe columns.

    With no `name`, there is a row for every relation and none for columns. With a name, the rows are for that relation
    and its columns. A temporary step may be named too, but has no columns to show.
    """
    relations, columns = catalogue(db)
    if name is None:
        return relations, []
    chosen = [row for row in relations if row["relation"].lower() == name.lower()]
    if not chosen and name in our_relations() and relation(name).temporary:
        step = {"relation": name, "kind": relation(name).kind, "description": relation(name).description}
        return [step | {"made_from": sorted(published_sources(name)), "role": "temporary"}], []
    if not chosen:
        hint = suggestion(name, (row["relation"] for row in relations))
        raise InputError(f"{db} has no relation {name}.{hint} `chronic-db describe {db}` lists them all.")
    return chosen, [row for row in columns if row.pop("relation") == chosen[0]["relation"]]


def describe(db: PathLike, relation: str | None = None) -> "pl.DataFrame":
    """Return a row for each relation of a database, results first, or a row for each column of one relation.

    Args:
        db: A database that `build` or `share` made.
        relation: The one whose columns are wanted. A macro has none, so it gives its own row.
    """
    import polars as pl

    relations, columns = description(db, relation)
    return pl.DataFrame(columns or relations, infer_schema_length=None)
