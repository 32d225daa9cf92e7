"""Read JSON-stat files (json-stat.org), which hold a dataset of version 2 or a bundle of version 1."""

import json
from typing import Any

from chronic_db.errors import InputError
from chronic_db.formats import text
from chronic_db.formats.choice import only_one
from chronic_db.formats.cube import Cube, Dimension, cells_in, check_size
from chronic_db.formats.unpack import Unpacked


def read_cube(file: Unpacked, encoding: str, wanted: list[str] | None) -> Cube:
    """Read a JSON-stat file's dataset as a cube. Of a bundle of several, `wanted` names one, as the study's `sheet`."""
    try:
        with file.path.open(encoding=encoding) as stream:
            document = json.load(stream)
    except UnicodeError:
        raise text.not_in_encoding(file, None, encoding) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name} starts as JSON, but is not: {error}. Download it again.") from None
    dataset = _dataset(file, document, wanted)
    try:
        names = dataset.get("id") or dataset["dimension"]["id"]
        dimensions = [_dimension(name, dataset["dimension"][name]) for name in names]
        values = _values(dataset["value"], cells_in(dimensions, file.name))
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else "a position or a list is not as it should be"
        raise InputError(f"{file.name} is not whole JSON-stat: {fault}. Download it again.") from None
    check_size(values, dimensions, file.name)
    return Cube([str(dataset.get("label") or "")], dimensions, values)


def _is_dataset(value: object) -> bool:
    return isinstance(value, dict) and "dimension" in value and "value" in value


def _dataset(file: Unpacked, document: Any, wanted: list[str] | None) -> dict[str, Any]:
    """Give the document itself if it is a dataset, and otherwise the dataset that is chosen from its bundle."""
    if _is_dataset(document):
        return document
    bundle = (
        {name: value for name, value in document.items() if _is_dataset(value)} if isinstance(document, dict) else {}
    )
    if not bundle:
        raise InputError(f"{file.name} is JSON, but no JSON-stat dataset. Download it as JSON-stat or as CSV.")
    return only_one(file.name, bundle, wanted, "datasets")


def _dimension(name: str, described: dict[str, Any]) -> Dimension:
    """Make a dimension from its JSON, with its labels in order.

    The `index` gives that order, as a list of codes or as each code's position. A lone category needs no index.
    """
    category = described["category"]
    labels = category.get("label") or {}
    index = category.get("index") or list(labels)
    codes = sorted(index, key=lambda code: int(index[code])) if isinstance(index, dict) else index
    units = None
    if stated := category.get("unit"):
        units = [_unit(stated.get(code) or {}) for code in codes]
    return Dimension(str(described.get("label") or name), [str(labels.get(code) or code) for code in codes], units)


def _unit(described: dict[str, Any]) -> str:
    """Put a unit into words, such as "persons thousands". Its `multiplier` is a power of ten."""
    multiplier = {3: "thousands", 6: "millions"}.get(described.get("multiplier", 0), "")
    return f"{described.get('label') or described.get('base') or ''} {multiplier}".strip()


def _values(given: list[Any] | dict[str, Any], cells: int) -> list[str]:
    """Give the figures as one list of text, in which an unknown figure is blank.

    The file has either a list, or a mapping from positions to figures that leaves the unknown ones out.
    """
    if isinstance(given, dict):
        keyed, given = given, [None] * cells
        for position, value in keyed.items():
            given[int(position)] = value
    return ["" if value is None else str(value) for value in given]
