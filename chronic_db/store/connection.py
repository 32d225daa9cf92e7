"""DuckDB connections, and opening one of our databases."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from chronic_db.errors import BusyError, InputError
from chronic_db.sql_text import identifier, literal

FORMAT_VERSION = 3
STORAGE_VERSION = "v1.0.0"  # DuckDB 2's own default opens in no 1.x client

# Bytes. Every table takes at least one block, so small blocks make a small file. Large ones suit millions of rows.
_SMALL_BLOCKS, _LARGE_BLOCKS = 2**14, 2**18
_DUCKDBS_OWN_WORDS = ("set lock", "already attached", "already open", "another process")  # for a file that is in use
_WINDOWS_BUSY = (5, 32, 33)  # access denied, a sharing violation and a lock violation

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]


class ArrowStream:
    """Hands a result to Polars, or to another connection, through the Arrow C interface, which needs no pyarrow."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__()


def new_connection(spill: Path | None = None) -> Connection:
    """Give a connection to a database in memory, which downloads nothing and prints nothing.

    `spill` is the folder in which DuckDB puts what does not fit in memory.
    """
    config: dict[str, Any] = {"storage_compatibility_version": STORAGE_VERSION, "autoinstall_known_extensions": False}
    if spill:
        config["temp_directory"] = str(spill)
    if limit := os.environ.get("CHRONIC_DB_MEMORY"):
        config["memory_limit"] = limit
    try:
        connection = duckdb.connect(config=config)
    except (duckdb.ParserException, duckdb.InvalidInputException):
        raise InputError(f"CHRONIC_DB_MEMORY is {limit!r}. Give an amount such as 3GB.") from None
    connection.execute("set enable_progress_bar = false")
    return connection


def new_database(path: Path, spill: Path | None = None, is_large: bool = False) -> Connection:
    """A connection to a new file, under the file's own name. Run `checkpoint` before closing it.

    It keeps no log of its changes, since a file that was not finished is never used.
    """
    connection, name = new_connection(spill), identifier(path.stem)
    block_size = _LARGE_BLOCKS if is_large else _SMALL_BLOCKS
    try:
        connection.execute(f"attach {literal(path)} as {name} (block_size {block_size}, recovery_mode no_wal_writes)")
    except BaseException:
        connection.close()
        raise
    return connection.execute(f"use {name}")


def keep_to_one_core(connection: Connection) -> Connection:
    """Run later statements on one thread. Sums in parallel come in any order, and so differ in their last digits."""
    return connection.execute("set threads = 1")


@contextmanager
def on_every_core(connection: Connection) -> Iterator[None]:
    """Lift `keep_to_one_core` for a while, for counts or for sums whose last digits do not matter."""
    connection.execute("reset threads")
    yield
    keep_to_one_core(connection)


def column_names(result: Connection) -> list[str]:
    return [column[0] for column in result.description]


def fetch(connection: Connection, sql: str, parameters: object = None) -> list[Row]:
    result = connection.execute(sql, parameters)
    names = column_names(result)
    return [dict(zip(names, row)) for row in result.fetchall()]


def run_together(connection: Connection, statements: list[str]) -> None:
    """Run many small statements as one transaction, which is quicker than one each."""
    connection.execute(";".join(["begin", *statements, "commit"]))


def is_held_open(error: OSError) -> bool:
    """Say whether Windows refused because another program has the file.

    The error's words are in the user's language, so its number is used. A rename over an open file gets the number for
    "access denied".
    """
    return getattr(error, "winerror", None) in _WINDOWS_BUSY


def _cannot_be_opened(path: Path, read_only: bool) -> bool:
    """On Windows, a file that may be read but will not open is held by another program."""
    try:
        path.open("rb" if read_only else "rb+").close()
    except PermissionError:
        return sys.platform == "win32" and os.access(path, os.R_OK if read_only else os.W_OK)
    return False


def attach(connection: Connection, path: Path, name: str, read_only: bool = True) -> None:
    """Attach one of our databases, or say why it cannot be: missing, busy, not ours, or too new."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such database. `chronic-db build STUDY` makes one.")
    if path.suffix == ".toml":
        raise InputError(f"{path} is a study file. Name a database, such as {path.with_suffix('.duckdb').name}.")
    not_ours = f"{path} was not made by chronic-db, so it is left alone. Name another file, or move this one away."
    try:
        connection.execute(f"attach {literal(path)} as {name} (type duckdb, read_only {read_only})")
    except duckdb.Error as error:
        if any(words in str(error).lower() for words in _DUCKDBS_OWN_WORDS) or _cannot_be_opened(path, read_only):
            raise BusyError(
                f"{path} is open {'for writing ' if read_only else ''}in another program, and was left as it is."
                f" Close it there, then try again. DuckDB says: {str(error).partition('. See also')[0]}"
            ) from None
        raise InputError(f"{not_ours} DuckDB says: {str(error).splitlines()[0]}") from None
    try:
        rows = connection.execute(f"select format_version from {name}.build where program = 'chronic-db'").fetchall()
        version = max(row[0] for row in rows)
    except (duckdb.Error, ValueError):
        raise InputError(not_ours) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {version}, and this chronic-db reads formats up to {FORMAT_VERSION}."
            " Upgrade chronic-db; the file was left as it is."
        )


def open_database(path: Path) -> Connection:
    """One of our databases, read-only. Attaching avoids DuckDB's cache, which would serve a file since replaced."""
    connection = new_connection()
    try:
        attach(connection, path, "chronic_db")
    except BaseException:
        connection.close()
        raise
    return connection.execute("use chronic_db")
