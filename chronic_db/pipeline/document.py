"""The file explains itself: comments on every relation and column, and what each relation is made from."""

from chronic_db.store.catalog import relation
from chronic_db.store.comments import add_comments
from chronic_db.store.connection import run_together
from chronic_db.store.lineage import published_sources
from chronic_db.store.workspace import Workspace


def document(workspace: Workspace) -> None:
    """Make the database describe itself: list its tables and views in `relation`, and put SQL comments on them.

    `workspace.made` names the relations that this build used. `workspace.blank_tables` were created beforehand, empty
    and with their comments, so those that were not used are dropped. `made_from` names the lasting relations that each
    is made from, looking through any temporary steps.
    """
    workspace.create_empty("relation")
    kept = [relation(name) for name in workspace.made if not relation(name).temporary]
    rows = [
        {"relation": one.name, "kind": one.kind, "role": one.role, "made_from": sorted(published_sources(one.name))}
        for one in kept
    ]
    workspace.write("relation", rows)
    unused = [f"drop table {name}" for name in workspace.blank_tables if name not in workspace.made]
    run_together(workspace.connection, unused)
    add_comments(workspace.connection, [one.name for one in kept if one.name not in workspace.blank_tables])
