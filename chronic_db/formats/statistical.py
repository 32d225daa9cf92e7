"""Read SAS, SPSS and Stata files. The codes that a file declares missing are missing, unless a study names them."""

from typing import Any

import numpy as np

from chronic_db.errors import InputError
from chronic_db.formats import transport
from chronic_db.formats.spelling import mended
from chronic_db.formats.unpack import Unpacked

_READERS = {"xpt": "read_xport", "sas7bdat": "read_sas7bdat", "sav": "read_sav", "dta": "read_dta"}
FORMATS = tuple(_READERS)


def read(file: Unpacked, encoding: str | None, **options: Any) -> tuple[dict[str, Any], Any]:
    """Read a file with pyreadstat, and give its columns and its metadata.

    Old files declare no encoding, and one curly quote in a label must not stop the read. So if no `encoding` is given,
    the Western ones are tried too.
    """
    import pyreadstat

    reader = getattr(pyreadstat, _READERS[file.format])
    failure: Exception | None = None
    for attempt in [encoding] if encoding else [None, "windows-1252", "latin1"]:
        try:
            return reader(
                str(file.path), encoding=attempt, output_format="dict", disable_datetime_conversion=True, **options
            )
        except (UnicodeDecodeError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            failure = failure or error
    raise InputError(f"{file.name} cannot be read: {failure}. Download it again, or give its `encoding`.")


def columns(
    file: Unpacked, encoding: str | None, metadata: Any, names: list[str], own_missing: bool = False
) -> dict[str, np.ndarray]:
    """Read some columns as arrays, by name.

    With `own_missing`, the file's codes for missing are kept: SPSS's as numbers, and those of Stata and SAS as text
    such as ".a", which makes the whole column text.
    """
    if file.format == "xpt" and all(metadata.readstat_variable_types[name] != "string" for name in names):
        return transport.numbers(file, metadata.variable_storage_width, names)
    values, _ = read(file, encoding, usecols=names, **({"user_missing": True} if own_missing else {}))
    arrays = {}
    for name in names:
        if metadata.readstat_variable_types[name] == "string":
            arrays[name] = np.array([value and mended(value) for value in values[name]], dtype=object)
        elif own_missing and any(isinstance(value, str) for value in values[name]):
            arrays[name] = np.array([_number_or_tag(value) for value in values[name]], dtype=object)
        else:
            arrays[name] = np.array(values[name], dtype=float)
    return arrays


def _number_or_tag(value: str | float | None) -> str | None:
    """Write a value of a numeric column as text. A letter there is a tag for missing, and is written as in ".a"."""
    if value is None:
        return None
    if isinstance(value, str):
        return f".{value.lower()}"
    return f"{value:.15g}"


def check_whole(file: Unpacked, metadata: Any) -> None:
    """Refuse a SAS transport file that was cut short. Files of the other formats are not looked at."""
    if file.format == "xpt":
        transport.check_whole(file, sum(metadata.variable_storage_width.values()))
