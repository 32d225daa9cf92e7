"""The mark by which a report is known to be ours, and to be of a given build."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

from chronic_db.errors import InputError
from chronic_db.paths import PathLike

_MARK = "<!-- chronic-db report"
_ENDING_BYTES = 200  # enough to hold the stamp, which is a report's last line


def stamp(build: Mapping[str, object], templates: PathLike | None) -> str:
    """Give the comment that ends a report. It holds a checksum of the build and of the user's templates."""
    digest = hashlib.sha256(f"{build['build_id']} {build['built_at']} {build['suppressed_below']}".encode())
    for path in sorted(Path(templates).rglob("*")) if templates else ():
        digest.update(os.fsencode(path.name))  # A template acts by its name, so renaming one is a change too.
        digest.update(path.read_bytes() if path.is_file() else b"")
    return f"{_MARK} {digest.hexdigest()[:32]} -->"


def _ending(page: Path) -> str:
    """Read the last few bytes of a file as text. In a report, they hold the comment that says which build it is of."""
    with page.open("rb") as file:
        file.seek(max(0, page.stat().st_size - _ENDING_BYTES))
        return file.read().decode(errors="replace")


def is_report_of(page: Path, build: Mapping[str, object], templates: PathLike | None) -> bool:
    """Say whether a file is already the report of this build, made with these templates."""
    return page.is_file() and stamp(build, templates) in _ending(page)


def check_replaceable(page: Path) -> None:
    """Refuse to write over anything but an empty file or an earlier report."""
    if not page.exists():
        return
    is_replaceable = page.is_file() and (_MARK in _ending(page) or page.stat().st_size == 0)
    if not is_replaceable:
        raise InputError(f"{page} is not a chronic-db report, so it is left alone. Name another file, or move it away.")
