"""Whether a database still stands for its study, inputs and program. Nothing heavy is imported: cron asks nightly."""

import hashlib
import json
import os
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import duckdb

from chronic_db import paths
from chronic_db.fingerprint import sha256, stamp
from chronic_db.formats.files import Inputs, find
from chronic_db.store.catalog import relation
from chronic_db.store.connection import Connection, Row, fetch, open_database
from chronic_db.study.request import Request


@dataclass(frozen=True)
class BuildRecord:
    """What a database says of its latest build."""

    path: Path
    build: Row
    about: Row  # the title, the note on the data, and the people kept and left out
    files: dict[str, Row]
    findings: list[Row]
    headlines: list[Row]  # with `before`, the value in the build before


@cache
def program_hash() -> str:
    """Give a checksum of our code, SQL, templates and reference hazard and odds ratios, and of DuckDB's version.

    A database that was built under another checksum is out of date.
    """
    digest = hashlib.sha256(duckdb.__version__.encode())
    folders = (
        (paths.PACKAGE, (".py", ".toml")),
        (paths.SQL, (".sql", ".toml")),
        (paths.REPORTS, ("",)),  # the report's templates, with any ending
        *((folder, (".csv",)) for folder in sorted(paths.DATA.glob("*_ratios"))),
    )
    for folder, endings in folders:
        # Plain names are used, since making a Path of each of some 600 files takes longer than reading them.
        for parent, _, names in sorted(os.walk(folder)):
            for name in sorted(name for name in names if name.endswith(endings)):
                with open(f"{parent}/{name}", "rb", buffering=0) as file:  # noqa: PTH123
                    digest.update(file.readall())
    return digest.hexdigest()


def read_record(path: Path) -> BuildRecord | None:
    """Read what a database says of its latest build. Gives None if there is no such file."""
    if not path.exists():
        return None
    with closing(open_database(path)) as connection:
        return record_in(connection, path)


def record_in(connection: Connection, path: Path) -> BuildRecord:
    """Read what a database says of its latest build, through a connection that has the file at `path` in use.

    Each headline, or main result, gains `before`: its value in the build before, or None.
    """
    (build,) = fetch(connection, "from build order by build_id desc limit 1")
    (about,) = fetch(connection, relation("study_summary").statement)
    headlines = fetch(connection, "from headline order by rowid")
    files = {row["file"]: row for row in fetch(connection, "from source_file")}
    findings = fetch(connection, "from finding")
    before = {
        (row["sex"], row["measure"]): row["value"] for row in headlines if row["build_id"] == build["build_id"] - 1
    }
    latest = [
        row | {"before": before.get((row["sex"], row["measure"]))}
        for row in headlines
        if row.pop("build_id") == build["build_id"]
    ]
    return BuildRecord(path, build, about, files, findings, latest)


def is_current(previous: BuildRecord, request: Request) -> bool:
    """Say whether building again would change nothing: the study, the program and every input file are the same."""
    build = previous.build
    asked = (request.text, request.path.name, list(request.overrides), program_hash())
    if asked != (build["study_text"], build["study_file"], build["overrides"], build["program_hash"]):
        return False
    inputs = Inputs(request.path, request.data, request.data)
    # Each pattern of file names in the study must still match the same files.
    for pattern, names in json.loads(build["patterns"]).items():
        if [inputs.name(path) for path in find(pattern, request.data)] != names:
            return False
    # A stamp is a file's size, times and inode. Only a file whose stamp has changed is read for its checksum.
    return all(
        stamp(request.data / name) == known["stamp"] or sha256(request.data / name) == known["sha256"]
        for name, known in previous.files.items()
    )
