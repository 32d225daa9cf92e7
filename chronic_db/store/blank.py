"""A new database that already has every table that Python fills, empty and with its comments.

Making those takes a tenth of a small build and needs no study. So DuckDB does it on a second core, while Python is
still loading its libraries. The tables that a study turns out not to need are dropped at the end.
"""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from chronic_db.store.catalog import relation, relations
from chronic_db.store.comments import add_comments
from chronic_db.store.connection import Connection, new_database
from chronic_db.workers import meanwhile


@dataclass
class Blank:
    """A database that may still be in the making."""

    path: Path
    tables: list[str]
    _coming: Future[Connection]
    _connection: Connection | None = None

    def connect(self, is_large: bool) -> Connection:
        """Wait for the database. One for millions of rows needs larger blocks, and so is made again.

        There is then no wait left to fill, so it starts with no tables, and gets only those that the study needs.
        """
        self._connection = self._coming.result()
        if is_large:
            self._connection.close()
            self.path.unlink()
            self.tables = []
            self._connection = _make(self.path, self.tables, is_large)
        return self._connection

    def close(self) -> None:
        """Close the database. If nobody has connected to it, first wait for the thread that is making it."""
        if self._connection:
            self._connection.close()
        elif not self._coming.exception():
            self._coming.result().close()


@contextmanager
def blank_database(path: Path, with_tables: bool) -> Iterator[Blank]:
    """Begin to make a new database at `path` on another thread, yield it at once, and close it afterwards.

    With `with_tables`, it gets an empty copy of every table that Python fills. That pays only while the caller is busy
    loading its libraries. Without it, each table is made when it is needed.
    """
    tables = [name for name in relations() if with_tables and relation(name).is_written]
    with meanwhile(partial(_make, path, tables, is_large=False)) as coming:
        blank = Blank(path, tables, coming)
        try:
            yield blank
        finally:
            blank.close()


def _make(path: Path, tables: list[str], is_large: bool) -> Connection:
    """Create the file, with these tables empty and commented, and give a connection to it."""
    connection = new_database(path, path.parent / "spill", is_large)
    try:
        if tables:
            connection.execute("\n".join(relation(name).statement for name in tables))
            add_comments(connection, [name for name in tables if not relation(name).temporary])
    except BaseException:
        connection.close()
        raise
    return connection
