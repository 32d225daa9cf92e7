"""Put each relation's description, and each column's meaning, into the database itself."""

from collections.abc import Collection

from chronic_db.sql_text import identifier, kind_in_sql, literal
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, fetch, run_together


def add_comments(connection: Connection, names: Collection[str]) -> None:
    """Comment on some relations that exist, and on all their columns."""
    statements = []
    for name in names:
        kind = kind_in_sql(relation(name).kind)
        statements.append(f"comment on {kind} {name} is {literal(relation(name).description)}")
    for row in fetch(connection, relation("catalog_column").statement):
        if row["relation"] in names:
            meaning = relation(row["relation"]).meanings[row["column"]]
            statements.append(f"comment on column {row['relation']}.{identifier(row['column'])} is {literal(meaning)}")
    run_together(connection, statements)
