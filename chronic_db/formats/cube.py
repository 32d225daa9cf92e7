"""A statistical office's table as a cube: a figure for each combination of its dimensions' labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod

from chronic_db.errors import InputError

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: list[str]
    units: list[str] | None = None  # of each label, in the dimension that says what is measured


@dataclass(frozen=True)
class Cube:
    titles: list[str]
    dimensions: list[Dimension]
    values: list[str]  # the last dimension changes fastest; an unknown figure is blank
    unit: str = ""

    def rows(self) -> Iterator[list[str]]:
        """A header, and then one row for each figure: its labels, its unit if any is stated, and its value."""
        measured = next((place for place, one in enumerate(self.dimensions) if one.units), None)
        units = {}
        if measured is not None:
            units = dict(zip(self.dimensions[measured].labels, self.dimensions[measured].units or []))
        has_unit = bool(units or self.unit)
        yield [*(one.name for one in self.dimensions), *(["unit"] if has_unit else []), "value"]
        for labels, value in zip(product(*(one.labels for one in self.dimensions)), self.values):
            if not has_unit:
                yield [*labels, value]
            elif measured is None:
                yield [*labels, self.unit, value]
            else:
                yield [*labels, units[labels[measured]] or self.unit, value]


def cells_in(dimensions: list[Dimension], name: str) -> int:
    cells = prod(len(one.labels) for one in dimensions)
    if cells > MOST_CELLS:
        raise InputError(f"{name} has over {MOST_CELLS:,} cells. Download just the area and years that you need.")
    return cells


def check_size(values: list[str], dimensions: list[Dimension], name: str) -> None:
    if len(values) != (cells := cells_in(dimensions, name)):
        sizes = " × ".join(str(len(one.labels)) for one in dimensions)
        raise InputError(f"{name} has {len(values):,} figures, and labels for {cells:,} ({sizes}). Download it again.")
