"""Hold a statistical office's table as a cube, which has a figure for each combination of its dimensions' labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod

from chronic_db.errors import InputError

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Dimension:
    """A dimension is one way in which a table's figures are classified, such as by sex or by year."""

    name: str
    labels: list[str]
    units: list[str] | None = None  # of each label, in the dimension that says what is measured


@dataclass(frozen=True)
class Cube:
    """A cube holds a whole table, with its figures in one flat list."""

    titles: list[str]
    dimensions: list[Dimension]
    values: list[str]  # the last dimension changes fastest; an unknown figure is blank
    unit: str = ""

    def rows(self) -> Iterator[list[str]]:
        """Yield a header, and then one row for each figure: its labels, its unit if any is stated, and its value."""
        # `measured` is the place of the dimension that says what is measured, whose labels each have a unit.
        measured = next((place for place, dimension in enumerate(self.dimensions) if dimension.units), None)
        units = {}
        if measured is not None:
            units = dict(zip(self.dimensions[measured].labels, self.dimensions[measured].units or []))
        has_unit = bool(units or self.unit)
        header = [dimension.name for dimension in self.dimensions]
        if has_unit:
            header.append("unit")
        yield [*header, "value"]
        combinations = product(*(dimension.labels for dimension in self.dimensions))
        for labels, value in zip(combinations, self.values):
            if not has_unit:
                yield [*labels, value]
            elif measured is None:
                yield [*labels, self.unit, value]
            else:
                yield [*labels, units[labels[measured]] or self.unit, value]


def cells_in(dimensions: list[Dimension], name: str) -> int:
    """Count the combinations of the dimensions' labels. Refuse the file called `name` if there are too many."""
    cells = prod(len(dimension.labels) for dimension in dimensions)
    if cells > MOST_CELLS:
        raise InputError(f"{name} has over {MOST_CELLS:,} cells. Download just the area and years that you need.")
    return cells


def check_size(values: list[str], dimensions: list[Dimension], name: str) -> None:
    """Refuse the file called `name` unless it has one figure for each combination of labels."""
    if len(values) != (cells := cells_in(dimensions, name)):
        sizes = " × ".join(str(len(dimension.labels)) for dimension in dimensions)
        raise InputError(f"{name} has {len(values):,} figures, and labels for {cells:,} ({sizes}). Download it again.")
