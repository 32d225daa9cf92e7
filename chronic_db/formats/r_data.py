"""Read the data frames in R's .rds and .RData files."""

from typing import Any

import numpy as np

from chronic_db.errors import InputError
from chronic_db.formats.choice import only_one
from chronic_db.formats.r_objects import Vector, read_objects
from chronic_db.formats.unpack import Unpacked

_UNKNOWN_INTEGER64 = -(2**63)
_EXACT_AS_FLOAT = 2**53


def read_frame(file: Unpacked, wanted: list[str] | None) -> list[tuple[str, Any]]:
    """Give the name and vector of each column of the file's data frame. Among several frames, `wanted` names one."""
    try:
        objects = read_objects(file.path.read_bytes())
    except (ValueError, IndexError, AttributeError, KeyError, RecursionError) as error:
        raise InputError(
            f"{file.name} cannot be read: {error}. Copy it again; or, in R, save the data frame with saveRDS()."
        ) from None
    frames = {
        name: value
        for name, value in objects.items()
        if isinstance(value, Vector) and "data.frame" in value.attribute("class")
    }
    if not frames:
        raise InputError(f"{file.name} holds 0 data frames. Save one with saveRDS().")
    frame = only_one(file.name, frames, wanted, "data frames")
    return [(name or "", vector) for name, vector in zip(frame.attribute("names"), frame.values)]


def is_plain(vector: Any) -> bool:
    """Say whether a column has one number or text in each row. A frame may also hold matrices, lists and frames."""
    if not isinstance(vector, Vector) or vector.values is None or any(size > 1 for size in vector.attribute("dim")[1:]):
        return False
    return not isinstance(vector.values, list) or all(
        value is None or isinstance(value, str) for value in vector.values
    )


def column(vector: Vector) -> np.ndarray:
    """Turn an R vector into an array. A factor gives its labels, and a date gives text, as in a CSV file."""
    classes = vector.attribute("class")
    if levels := vector.attribute("levels"):
        # A factor's codes count from 1, so a missing one is made 0 and picks None.
        return np.array([None, *levels], dtype=object)[np.nan_to_num(vector.values).astype(int)]
    if isinstance(vector.values, list):
        return np.array(vector.values, dtype=object)
    if "integer64" in classes:
        return _long_integers(vector.values)
    # R's NA is a signalling NaN, on which arithmetic warns.
    numbers = np.where(np.isnan(vector.values), np.nan, vector.values)
    if "Date" in classes or "POSIXct" in classes:
        unit: Any = "D" if "Date" in classes else "s"
        return np.array(
            [str(np.datetime64(int(time), unit)) if np.isfinite(time) else None for time in numbers], object
        )
    return numbers


def _long_integers(stored: np.ndarray) -> np.ndarray:
    """Decode 64-bit integers, which the package bit64 keeps in the bytes of doubles.

    If any is too long for a double to hold exactly, as an id may be, they all become text.
    """
    whole = stored.view(np.int64)
    unknown = whole == _UNKNOWN_INTEGER64
    if np.abs(whole[~unknown]).max(initial=0) <= _EXACT_AS_FLOAT:
        return np.where(unknown, np.nan, whole)
    return np.array([None if value == _UNKNOWN_INTEGER64 else str(value) for value in whole], dtype=object)


def missing_codes(vector: Vector) -> list[tuple[Any, Any]]:
    """Give the ranges of codes that a column from SPSS declares missing, as the package haven records them."""
    ranges = [(code, code) for code in vector.attribute("na_values")]
    if ends := vector.attribute("na_range"):
        ranges.append((ends[0], ends[1]))
    return ranges
