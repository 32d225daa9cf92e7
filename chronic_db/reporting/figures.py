"""What the templates lay out: tables, and figures that are a chart with its table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chronic_db.reporting.words import count, limits, number
from chronic_db.store.connection import Row

# Okabe and Ito's colours, then Tol's. Past about eight no palette can be told apart by everybody, so a chart with
# that many conditions gives each a titled panel or a labelled bar.
CONDITION_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#aa4499", "#b87d00", "#332288", "#3d9bd0", "#882255"),
    *("#117733", "#cc6677", "#85852b", "#661100", "#3a9384", "#6f4c9b", "#225555", "#a5683a"),
)
INK = "#1f3a5f"  # for whatever is not about a single condition
# These colour people by how many conditions they have.
HEALTHY = "#cfe0d4"
ONE = "#93a4b8"
TWO = "#5f6f86"
SEVERAL = "#3b4252"
DEAD = "#eeeeec"

_DATA_FIGURES = 7  # significant figures of the numbers that a chart is drawn from


class Column(NamedTuple):
    """A column of a figure's table.

    `key` names the field of each row that it shows. A chart's specification reads the fields x, y, low, high, point,
    series, line and panel.
    """

    key: str
    heading: str
    digits: int | None = None  # decimal places
    is_year: bool = False

    def text(self, value: Any) -> str:
        """Write one of this column's values for the table. A year has no comma between its thousands."""
        if self.is_year and value is not None:
            return f"{value:g}"
        if value is None or isinstance(value, float):
            return number(value, self.digits)
        return str(value)


class Cell(NamedTuple):
    """A number in a table, with what stands in brackets after it."""

    text: str
    limits: str = ""


def scaled(value: float | None, scale: float) -> float | None:
    """Multiply a value that may be missing."""
    return None if value is None else scale * value


def scaled_point(row: Row, key: str, scale: float, prefix: str = "") -> Row:
    """Give a chart's y, low and high: `row[key]` and its limits, `{prefix}low` and `{prefix}high`, times `scale`."""
    columns = {"y": key, "low": f"{prefix}low", "high": f"{prefix}high"}
    # A missing value or a zero stays as it is, so that a negative scale makes no "-0.0".
    return {name: scale * row[column] if row[column] else row[column] for name, column in columns.items()}


def band_middle(row: Row) -> float:
    """Give the middle of the band of ages that runs from a row's `age` to the end of its `last_age`."""
    return float(row["age"] + row["last_age"] + 1) / 2


def estimate(row: Row, key: str, digits: int | None, prefix: str = "", scale: float = 1, signed: bool = False) -> Cell:
    """Write `row[key]` with its interval, whose limits are in the columns `{prefix}low` and `{prefix}high`.

    All three are multiplied by `scale`. With no `digits`, they are written as large amounts, such as "1.23 million".
    """
    value = scaled(row[key], scale)
    low = scaled(row[f"{prefix}low"], scale)
    high = scaled(row[f"{prefix}high"], scale)
    text = count(value, signed) if digits is None else number(value, digits, signed)
    return Cell(text, limits(low, high, digits, signed))


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[Cell | str]]
    note: str = ""
    labels: int = 1  # how many columns, from the left, are words


def crosstab(
    title: str,
    corner: Sequence[str],
    rows: Iterable[Row],
    down: Callable[[Row], Sequence[str]],
    across: Callable[[Row], str],
    cell: Callable[[Row], Cell | str],
    note: str = "",
) -> Table:
    """Lay out rows of data as a table with one cell for each.

    `down` gives the labels of a cell's line, and `corner` the headings over those labels. `across` gives the heading
    of the cell's column, and `cell` its text. Lines and columns come in the order in which they are first met.
    """
    grid: dict[tuple[str, ...], dict[str, Cell | str]] = {}
    columns: dict[str, None] = {}
    for row in rows:
        heading = across(row)
        columns[heading] = None
        line = grid.setdefault(tuple(down(row)), {})
        line[heading] = cell(row)
    body = [[*labels, *(cells.get(column, "") for column in columns)] for labels, cells in grid.items()]
    return Table(title, [*corner, *columns], body, note, len(corner))


@dataclass
class Figure:
    """A chart with its table. Columns that have no value in any row are dropped."""

    name: str
    chart: str  # a file under reports/charts
    title: str
    note: str
    columns: list[Column]
    rows: list[Row]
    colours: dict[str, str] = field(default_factory=dict)  # by `series`, or else by `panel`
    # The reader picks one value of each of these columns. The value here is the one shown at first.
    choices: dict[str, Any] = field(default_factory=dict)
    legend: bool = False
    same_scale: bool = False  # whether the panels share one axis of values

    def __post_init__(self) -> None:
        self.columns = [column for column in self.columns if any(row.get(column.key) is not None for row in self.rows)]

    def values(self, key: str) -> list[Any]:
        """List the distinct values of a column, in the order of the rows."""
        return list(dict.fromkeys(row[key] for row in self.rows if row.get(key) is not None))

    def heading(self, key: str) -> str:
        """Give a column's heading, which is empty if the figure has no such column."""
        return next((column.heading for column in self.columns if column.key == key), "")

    @property
    def table(self) -> Table:
        """The chart's numbers, laid out as a table."""
        of_words = [column for column in self.columns if isinstance(self.rows[0].get(column.key), str)]
        body: list[list[Cell | str]] = [
            [column.text(row.get(column.key)) for column in self.columns] for row in self.rows
        ]
        return Table(self.title, [column.heading for column in self.columns], body, labels=len(of_words))

    @property
    def data(self) -> dict[str, Any]:
        """The data that figures.js draws the chart from, and offers as CSV."""
        return {
            "chart": self.chart,
            "title": self.title,
            "colours": list(self.colours.items()),
            "sameScale": self.same_scale,
            "columns": [
                {"key": column.key, "heading": column.heading, "digits": column.digits} for column in self.columns
            ],
            "rows": [[compact(row.get(column.key), _DATA_FIGURES) for column in self.columns] for row in self.rows],
        }


def compact(value: Any, figures: int) -> Any:
    """Round every float in a value, however deeply nested, to some significant figures. This keeps the page small."""
    if isinstance(value, dict):
        return {key: compact(item, figures) for key, item in value.items()}
    if isinstance(value, list):
        return [compact(item, figures) for item in value]
    return float(f"{value:.{figures}g}") if isinstance(value, float) else value
