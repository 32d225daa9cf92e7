"""Find the files that a study names, and remember which were read."""

import glob
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from chronic_db.errors import BACKSLASH_ADVICE, InputError, suggestion
from chronic_db.fingerprint import stamp


def find(pattern: str, folder: Path) -> list[Path]:
    """The files that match: as written, else in another letter case, each with or without `.gz` or a blank at its
    end."""
    whole = folder / Path(pattern).expanduser()
    if whole.is_file():
        return [whole]
    written = str(Path(pattern).expanduser())
    any_case = glob.escape(written) if "[" in written else "".join(map(_either_case, written))
    found: dict[str, Path] = {}
    for spelling in (written, any_case, written + ".gz", any_case + ".[gG][zZ]", any_case + " "):
        for name in sorted(glob.glob(spelling, root_dir=folder)):  # noqa: PTH207  # Path.glob takes no absolute pattern
            if (folder / name).is_file():
                found.setdefault(name.lower().removesuffix(".gz") if spelling != written else name, folder / name)
    unique = {path: None for _, path in sorted(found.items())}
    return [path for path in unique if not (path.suffix.lower() == ".gz" and path.with_suffix("") in unique)]


def _either_case(letter: str) -> str:
    return f"[{letter.lower()}{letter.upper()}]" if letter.isascii() and letter.isalpha() else letter


@dataclass
class Inputs:
    """The data folder, a scratch folder for unpacking, and the record of what was asked for."""

    study: Path
    folder: Path
    scratch: Path
    downloadable: bool = False
    patterns: dict[str, list[str]] = field(default_factory=dict)
    files: dict[Path, dict[str, Any]] = field(default_factory=dict)
    ahead: dict[Path, Any] = field(default_factory=dict)  # the futures of `unpack.unpacking_ahead`

    def place(self, section: str) -> str:
        return f"{self.study}, {section}"

    def name(self, path: Path) -> str:
        return str(path.relative_to(self.folder)) if path.is_relative_to(self.folder) else str(path)

    def resolve(self, patterns: list[str], section: str, role: str) -> list[Path]:
        paths: list[Path] = []
        for pattern in patterns:
            found = [self.folder / name for name in self.patterns.get(pattern, ())] or find(pattern, self.folder)
            if not found:
                raise InputError(self._not_found(pattern, section))
            self.patterns[pattern] = [self.name(path) for path in found]
            paths += found
        for path in paths:
            if paths.count(path) > 1:
                raise InputError(f"{self.place(section)}: {self.name(path)} is named twice. Name each file once.")
            self.files.setdefault(path, {"file": self.name(path), "role": role, "stamp": stamp(path), "rows": None})
        return paths

    def _not_found(self, pattern: str, section: str) -> str:
        if re.search(r"[\x00-\x1f]", pattern) or ("\\" in pattern and os.sep == "/"):
            return f"{self.place(section)}: no file {pattern!r} in {self.folder.resolve()}. {BACKSLASH_ADVICE}"
        beside = (self.folder / pattern).parent
        hint = suggestion(Path(pattern).name, (path.name for path in beside.glob("*")))
        way_out = "Run `chronic-db download` first, or name" if self.downloadable else "Check the name, or name"
        return (
            f"{self.place(section)}: no file {pattern} in {self.folder.resolve()}.{hint} {way_out} its folder with"
            " --data."
        )

    def scratch_file(self, suffix: str = "") -> Path:
        return self.scratch / f"input-{uuid4().hex}{suffix}"
