"""What every format of records is read into, and what a study may say of how to read it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from duckdb import DuckDBPyConnection as Connection

from chronic_db.errors import InputError
from chronic_db.sql_text import literal

MOST_COLUMNS = 50_000
Scan = Callable[[Connection, list[int], set[int]], tuple[str, dict[int, str]]]


class ReadOptions(Protocol):
    """These are the things that a user may say of a file, where its own bytes do not tell."""

    sheet: list[str] | None
    encoding: str | None
    fixed: dict[str, list[int]] | None

    @property
    def decimal(self) -> str | None: ...

    @property
    def merged(self) -> bool: ...


@dataclass
class RecordFile:
    """This is an open file of records: its columns' names, what it says about them, and a way to scan them.

    `scan` takes a connection, the places of the columns wanted, and the places of those wanted only as numbers. It
    gives a FROM clause whose columns are c0, c1 and so on, and the DuckDB type of each by its place.
    """

    name: str
    columns: list[str]
    scan: Scan
    numeric: set[int] = field(default_factory=set)
    delimiter: str = ""
    streamed: bool = False  # read on trust: any row that breaks the trust fails, and the file is opened with care
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[object, str]] = field(default_factory=dict)
    own_missing: dict[int, list[tuple[Any, Any]]] = field(default_factory=dict)  # ranges of codes, by column
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.columns) > MOST_COLUMNS:
            raise InputError(f"{self.name} has over {MOST_COLUMNS:,} columns. Save just the ones that the study uses.")


def exact_path(path: Path) -> str:
    """Write a path as SQL for DuckDB's readers, escaping the brackets and stars that they would take for a pattern.

    A character is escaped by putting it in brackets, so a[1].csv becomes a[[]1].csv.
    """
    return literal("".join(f"[{letter}]" if letter in "[*?" else letter for letter in str(path.resolve())))


def is_numeric_type(kind: str) -> bool:
    """Say whether a DuckDB type holds numbers. True and false count as numbers."""
    return kind.endswith(("INT", "INTEGER")) or kind.startswith(("DOUBLE", "FLOAT", "DECIMAL", "BOOLEAN"))
