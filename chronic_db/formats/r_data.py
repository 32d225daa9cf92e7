"""Data frames in R's .rds and .RData files."""

from typing import Any

import numpy as np

from chronic_db.errors import InputError
from chronic_db.formats.choice import only_one
from chronic_db.formats.r_objects import Vector, read_objects
from chronic_db.formats.unpack import Unpacked

_UNKNOWN_INTEGER64 = -(2**63)
_EXACT_AS_FLOAT = 2**53


def read_frame(file: Unpacked, wanted: list[str] | None) -> list[tuple[str, Any]]:
    """The names and columns of the file's data frame. Among several, `wanted` names one."""
    try:
        objects = read_objects(file.path.read_bytes())
    except (ValueError, IndexError, AttributeError, KeyError, RecursionError) as error:
        raise InputError(
            f"{file.name} cannot be read: {error}. Copy it again; or, in R, save the data frame with saveRDS()."
        ) from None
    frames = {
        name: one for name, one in objects.items() if isinstance(one, Vector) and "data.frame" in one.attribute("class")
    }
    if not frames:
        raise InputError(f"{file.name} holds 0 data frames. Save one with saveRDS().")
    frame = only_one(file.name, frames, wanted, "data frames")
    return [(name or "", vector) for name, vector in zip(frame.attribute("names"), frame.values)]


def is_plain(vector: Any) -> bool:
    """Whether a column has one number or text in each row. A data frame may also hold matrices, lists and frames."""
    if not isinstance(vector, Vector) or vector.values is None or any(size > 1 for size in vector.attribute("dim")[1:]):
        return False
    return not isinstance(vector.values, list) or all(
        value is None or isinstance(value, str) for value in vector.values
    )


def column(vector: Vector) -> np.ndarray:
    """A factor is its labels, and a date is text, as they would be in a CSV file."""
    classes = vector.attribute("class")
    if levels := vector.attribute("levels"):
        return np.array([None, *levels], dtype=object)[np.nan_to_num(vector.values).astype(int)]
    if isinstance(vector.values, list):
        return np.array(vector.values, dtype=object)
    if "integer64" in classes:
        return _long_integers(vector.values)
    # R's NA is a signalling NaN, on which arithmetic warns.
    numbers = np.where(np.isnan(vector.values), np.nan, vector.values)
    if "Date" in classes or "POSIXct" in classes:
        unit: Any = "D" if "Date" in classes else "s"
        return np.array([str(np.datetime64(int(one), unit)) if np.isfinite(one) else None for one in numbers], object)
    return numbers


def _long_integers(stored: np.ndarray) -> np.ndarray:
    """The package bit64 keeps each in the bytes of a double. Those too long for a double, such as ids, become text."""
    whole = stored.view(np.int64)
    unknown = whole == _UNKNOWN_INTEGER64
    if np.abs(whole[~unknown]).max(initial=0) <= _EXACT_AS_FLOAT:
        return np.where(unknown, np.nan, whole)
    return np.array([None if value == _UNKNOWN_INTEGER64 else str(value) for value in whole], dtype=object)


def missing_codes(vector: Vector) -> list[tuple[Any, Any]]:
    """The ranges that a column from SPSS declares to mean missing, as the package haven records them."""
    ranges = [(code, code) for code in vector.attribute("na_values")]
    if ends := vector.attribute("na_range"):
        ranges.append((ends[0], ends[1]))
    return ranges
