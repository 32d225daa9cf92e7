"""A table that we write may replace an earlier one of its kind, and nothing else: least of all an input."""

import csv
import zipfile
from collections.abc import Sequence
from pathlib import Path

import duckdb

from chronic_db.errors import InputError
from chronic_db.fingerprint import sha256
from chronic_db.store.connection import Connection, column_names, fetch

WORKBOOK_MARK = "Exported by chronic-db"


def check_overwrite(connection: Connection, target: Path, format: str, columns: Sequence[str] = ()) -> None:
    """Refuse to replace a file unless it is an earlier output of this kind, and no input of the study."""
    if not target.exists() or (target.is_file() and not target.stat().st_size):
        return
    try:
        ours = _is_ours(connection, target, format, list(columns))
    except (OSError, KeyError, UnicodeError, csv.Error, zipfile.BadZipFile, duckdb.Error):
        ours = False
    if not ours or fetch(connection, "from source_file where sha256 = ?", [sha256(target)]):
        raise InputError(
            f"{target} is there already, and is an input or not an earlier output of this kind, so it is left alone."
            " Name another place, or move it away."
        )


def _is_ours(connection: Connection, path: Path, format: str, columns: list[str]) -> bool:
    """Say whether a file is a workbook with our mark, or a CSV or Parquet file that starts with these columns."""
    if format == "xlsx":
        with zipfile.ZipFile(path) as book:
            return WORKBOOK_MARK.encode() in book.read("docProps/core.xml")
    if format == "parquet":
        found = column_names(connection.execute("from read_parquet(?, hive_partitioning = false) limit 0", [str(path)]))
    else:
        with path.open(encoding="utf-8", newline="") as file:
            found = next(csv.reader(file))
    return found[: len(columns)] == columns
