"""`query` and `connect`: give read-only access to a built database."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import duckdb

from chronic_db.errors import InputError
from chronic_db.paths import PathLike
from chronic_db.sql_text import identifier
from chronic_db.store.catalog import relation, relations
from chronic_db.store.connection import ArrowStream, Connection, open_database

if TYPE_CHECKING:
    import polars as pl

Parameters = Sequence[object] | Mapping[str, object] | None


def _only_reads(statements: Sequence[Any], sql: str) -> bool:
    """Say whether `sql`, which DuckDB split into `statements`, is a single query that changes nothing."""
    if len(statements) != 1:
        return False
    if statements[0].type == duckdb.StatementType.MULTI:  # a pivot, which first looks up its columns
        # Its first word is looked for after any blanks, opening brackets and comments.
        return bool(re.match(r"(?is)(\s|\(|--[^\n]*\n|/\*.*?\*/)*(pivot|select|from|with)\b", sql))
    return statements[0].type == duckdb.StatementType.SELECT


def _is_published(name: str) -> bool:
    """Say whether a build can leave a relation of this name in its database."""
    return name in relations() and relation(name).kind != "query" and not relation(name).temporary


class Database:
    """This is an open database. It goes on showing the build that it opened, even if a refresh replaces the file."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._connection = open_database(self.path)

    @contextmanager
    def allowing(self, sql: str) -> Iterator[Connection]:
        """Give the connection once `sql` is known to be one read-only query. DuckDB's errors become InputError."""
        try:
            if not _only_reads(self._connection.extract_statements(sql), sql):
                raise InputError(
                    f"{self.path}: this takes one read-only query. To change the file, open it in a DuckDB client."
                )
            yield self._connection
        except duckdb.Error as error:
            absent = re.search(r"with name (\w+) does not exist", str(error))
            if absent and _is_published(absent[1]):
                raise InputError(
                    f"{self.path} has no {absent[1]}: its study lacks the model or input for that, or it is a shared"
                    " copy. `chronic-db describe` lists what it has."
                ) from None
            raise InputError(f"{self.path}: the query failed. {error}") from None

    def sql(self, sql: str, parameters: Parameters = None) -> "pl.DataFrame":
        """Run one query. Values go in `parameters`, for each `?` or `$name`."""
        import polars as pl

        with self.allowing(sql) as connection:
            result = connection.sql(sql, params=parameters)
            # Columns are picked by place, as #1, since two may have one name.
            # Sums of integers are 128 bits wide, which Polars would take as decimals.
            columns = [
                f"#{place}{'::bigint' if kind == 'HUGEINT' else ''} as {identifier(name)}"
                for place, (name, kind) in enumerate(zip(distinct_names(result.columns), map(str, result.types)), 1)
            ]
            return pl.DataFrame(ArrowStream(result.project(", ".join(columns)).materialize()))

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def distinct_names(names: list[str]) -> list[str]:
    """Number the repeats among some column names, so that a, a, a become a, a_1, a_2."""
    distinct: list[str] = []
    for name in names:
        numbered, number = name, 0
        while numbered in distinct or (number and numbered in names):  # A real a_1 keeps its name.
            number += 1
            numbered = f"{name}_{number}"
        distinct.append(numbered)
    return distinct


def connect(db: PathLike) -> Database:
    """Open a database for reading. Close it after use, or open it in a `with` block.

    Args:
        db: A database that `build` or `share` made.
    """
    return Database(db)


def query(db: PathLike, sql: str, parameters: Parameters = None) -> "pl.DataFrame":
    """Run one read-only query.

    Args:
        db: A database that `build` or `share` made.
        sql: The query.
        parameters: A value for each `?`, or a mapping with one for each `$name`.
    """
    with Database(db) as database:
        return database.sql(sql, parameters)
