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
    """List the files that a name or a glob pattern matches, relative to `folder`.

    A file of exactly that name is the only match. Otherwise the pattern also matches in any letter case, and with `.gz`
    or a blank at its end. A gzipped file is left out if its unpacked twin is there too.
    """
    whole = folder / Path(pattern).expanduser()
    if whole.is_file():
        return [whole]
    written = str(Path(pattern).expanduser())
    # "a.csv" becomes "[aA].[cC][sS][vV]". A name with a bracket is escaped instead, to match it as it stands.
    any_case = glob.escape(written) if "[" in written else "".join(map(_either_case, written))
    found: dict[str, Path] = {}
    for spelling in (written, any_case, written + ".gz", any_case + ".[gG][zZ]", any_case + " "):
        for name in sorted(glob.glob(spelling, root_dir=folder)):  # noqa: PTH207  # Path.glob takes no absolute pattern
            if (folder / name).is_file():
                found.setdefault(name.lower().removesuffix(".gz") if spelling != written else name, folder / name)
    unique = {path: None for _, path in sorted(found.items())}
    return [path for path in unique if not (path.suffix.lower() == ".gz" and path.with_suffix("") in unique)]


def _either_case(letter: str) -> str:
    """Give a glob pattern that matches an ASCII letter in either case. Any other character stays as it is."""
    return f"[{letter.lower()}{letter.upper()}]" if letter.isascii() and letter.isalpha() else letter


@dataclass
class Inputs:
    """This knows the data folder and a scratch folder for unpacking, and records which files were asked for."""

    study: Path
    folder: Path
    scratch: Path
    downloadable: bool = False
    patterns: dict[str, list[str]] = field(default_factory=dict)
    files: dict[Path, dict[str, Any]] = field(default_factory=dict)
    ahead: dict[Path, Any] = field(default_factory=dict)  # the futures of `unpack.unpacking_ahead`

    def place(self, section: str) -> str:
        """Say where a section of the study file is, for the start of a message."""
        return f"{self.study}, {section}"

    def name(self, path: Path) -> str:
        """Name a file as its user knows it, which is relative to the data folder if it lies there."""
        return str(path.relative_to(self.folder)) if path.is_relative_to(self.folder) else str(path)

    def resolve(self, patterns: list[str], section: str, role: str) -> list[Path]:
        """Give the files that a section's patterns match, and record each as an input with this `role`.

        A pattern that matches nothing is refused, and so is a file that is named twice.

        `section` is the section's heading, for messages. A pattern that was resolved before gives the same files again.
        """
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
        """Word the error for a pattern that matches no file, with the likeliest way out."""
        # A Windows path shows as a backslash, or as a control character where TOML took \t or \n for an escape.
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
        """Give an unused path in the scratch folder."""
        return self.scratch / f"input-{uuid4().hex}{suffix}"
