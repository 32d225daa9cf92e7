"""The file explains itself: comments on every relation and column, and what each relation is made from."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from chronic_db.errors import InputError, suggestion
from chronic_db.store.carry import objects
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Row, fetch, identifier, literal, open_database
from chronic_db.store.workspace import Workspace
from chronic_db.study.request import PathLike

if TYPE_CHECKING:
    import polars as pl


def published_sources(name: str) -> set[str]:
    """What a relation is made from, looking through the working relations that are not kept in the file."""
    return {
        found
        for source in relation(name).sources
        for found in (published_sources(source) if relation(source).temporary else {source})
    }


def document(workspace: Workspace) -> None:
    """Comment on everything that stays in the file, and list it in `relation`."""
    workspace.make("relation")
    kept = [relation(name) for name in workspace.made if not relation(name).temporary]
    rows = [{"relation": one.name, "kind": one.kind, "made_from": sorted(published_sources(one.name))} for one in kept]
    workspace.write("relation", rows)
    comments = [
        f"comment on {one.kind.replace('table macro', 'macro table')} {one.name} is {literal(one.description)}"
        for one in kept
    ]
    for row in workspace.rows("catalog_column"):
        meaning = relation(row["relation"]).meanings[row["column"]]
        comments.append(f"comment on column {row['relation']}.{identifier(row['column'])} is {literal(meaning)}")
    workspace.connection.execute(";".join(["begin", *comments, "commit"]))


def description(db: PathLike, name: str | None = None) -> tuple[list[Row], list[Row]]:
    """The relations, or just the one named; and that one's columns."""
    with closing(open_database(Path(db))) as connection:
        lineage = {row["relation"]: row["made_from"] for row in fetch(connection, "from relation")}
        relations = [
            {
                "relation": row["name"],
                "kind": row["kind"],
                "description": row["comment"],
                "made_from": lineage.get(row["name"], []),
            }
            for row in objects(connection, "chronic_db")
            if row["schema"] == "main"
        ]
        columns = fetch(connection, relation("catalog_column").statement)
    if name is None:
        return relations, []
    chosen = [row for row in relations if row["relation"].lower() == name.lower()]
    if not chosen:
        hint = suggestion(name, (row["relation"] for row in relations))
        raise InputError(f"{db} has no relation {name}.{hint} `chronic-db describe {db}` lists them all.")
    return chosen, [row for row in columns if row.pop("relation") == chosen[0]["relation"]]


def describe(db: PathLike, relation: str | None = None) -> "pl.DataFrame":
    """A row for each relation, or for each column of the one named. A macro has no columns, so it gives its own row."""
    import polars as pl

    relations, columns = description(db, relation)
    return pl.DataFrame(columns or relations, infer_schema_length=None)
