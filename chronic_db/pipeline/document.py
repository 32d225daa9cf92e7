"""The file explains itself: comments on every relation and column, and what each relation is made from."""

from chronic_db.sql_text import identifier, literal
from chronic_db.store.catalog import relation
from chronic_db.store.lineage import published_sources
from chronic_db.store.workspace import Workspace


def document(workspace: Workspace) -> None:
    """Comment on everything that stays in the file, and list it in `relation`."""
    workspace.create_empty("relation")
    kept = [relation(name) for name in workspace.made if not relation(name).temporary]
    rows = [
        {"relation": one.name, "kind": one.kind, "role": one.role, "made_from": sorted(published_sources(one.name))}
        for one in kept
    ]
    workspace.write("relation", rows)
    comments = [
        f"comment on {one.kind.replace('table macro', 'macro table')} {one.name} is {literal(one.description)}"
        for one in kept
    ]
    for row in workspace.rows("catalog_column"):
        meaning = relation(row["relation"]).meanings[row["column"]]
        comments.append(f"comment on column {row['relation']}.{identifier(row['column'])} is {literal(meaning)}")
    workspace.connection.execute(";".join(["begin", *comments, "commit"]))
