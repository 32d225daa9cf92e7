"""Hold a study as it was asked for: its text, its overrides and its data folder.

This imports little, so that the check for an up-to-date database stays quick.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from chronic_db.errors import InputError, quoted
from chronic_db.paths import PathLike

Overrides = Mapping[str, object] | Iterable[str] | None

_LARGEST = 2**21


@dataclass(frozen=True)
class Request:
    path: Path
    text: str
    data: Path
    overrides: tuple[str, ...]  # each KEY=VALUE


def read_request(study: PathLike, data: PathLike | None = None, overrides: Overrides = None) -> Request:
    """Read a study file's text without parsing it, and put each override in the form KEY=VALUE.

    The data folder is the study's own, unless `data` names another.
    """
    path = Path(study)
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST + 1)
        # Every DuckDB database has this mark in its header.
        if raw[8:12] == b"DUCK":
            raise InputError(f"{path} is a database. Name its study file, such as {path.with_suffix('.toml').name}.")
        if len(raw) > _LARGEST:
            raise InputError(f"{path}: over {_LARGEST // 2**20} MB, so not a study file. `chronic-db init` writes one.")
        # Some Windows programs save text as UTF-16, which starts with one of these byte-order marks.
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot read the study file: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: a study file must be UTF-8 text. Save it again as UTF-8.") from None
    if isinstance(overrides, Mapping):
        overrides = [f"{key}={toml_value(value)}" for key, value in overrides.items()]
    elif isinstance(overrides, str):
        overrides = [overrides]
    return Request(path, text, path.parent if data is None else Path(data), tuple(overrides or ()))


def toml_value(value: object) -> str:
    """Write a Python value as TOML, on one line. JSON writes numbers and booleans as TOML does."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(str(key))} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    return quoted(str(value))


def toml_key(key: str) -> str:
    """Write a key as TOML, in quotation marks unless it is a plain name."""
    return key if key.isascii() and key.replace("_", "").isalnum() else toml_value(key)
