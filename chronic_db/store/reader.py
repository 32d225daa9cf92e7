"""Read-only access to a built database."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

import duckdb

from chronic_db.errors import InputError
from chronic_db.store.connection import ArrowStream, Connection, identifier, open_database
from chronic_db.study.request import PathLike

if TYPE_CHECKING:
    import polars as pl

Parameters = Sequence[object] | Mapping[str, object] | None

_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


class Database:
    """An open database. It goes on showing the build that it opened, even if a refresh replaces the file."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._connection = open_database(self.path)

    @contextmanager
    def allowing(self, sql: str) -> Iterator[Connection]:
        """The connection, once `sql` is known to be one query. Its errors are put in words."""
        try:
            statements = self._connection.extract_statements(sql)
            # DuckDB turns a pivot into a statement that finds its columns, and then the query itself.
            written = [
                statement
                for statement in statements
                if statement.type != duckdb.StatementType.CREATE or statement.query.strip()
            ]
            if len(written) != 1 or written[0].type not in _READING:
                raise InputError(
                    f"{self.path}: this takes one read-only query. To change the file, open it in a DuckDB client."
                )
            yield self._connection
        except duckdb.Error as error:
            raise InputError(f"{self.path}: the query failed. {error}") from None

    def sql(self, sql: str, parameters: Parameters = None) -> "pl.DataFrame":
        """Run one query. Values go in `parameters`, for each `?` or `$name`."""
        import polars as pl

        with self.allowing(sql) as connection:
            result = connection.sql(sql, params=parameters)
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
    return [f"{name}_{count}" if (count := names[:place].count(name)) else name for place, name in enumerate(names)]


def connect(db: PathLike) -> Database:
    """Open a database for reading."""
    return Database(db)


def query(db: PathLike, sql: str, parameters: Parameters = None) -> "pl.DataFrame":
    """Run one read-only query."""
    with Database(db) as database:
        return database.sql(sql, parameters)
