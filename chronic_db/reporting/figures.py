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
INK, HEALTHY, ONE, SEVERAL, DEAD = "#1f3a5f", "#cfe0d4", "#93a4b8", "#3b4252", "#eeeeec"


class Column(NamedTuple):
    """`key` is also the field that the chart's specification reads: x, y, low, high, point, series, line or panel."""

    key: str
    heading: str
    digits: int | None = None


class Cell(NamedTuple):
    text: str
    limits: str = ""


def estimate(row: Row, key: str, digits: int | None, prefix: str = "", scale: float = 1, signed: bool = False) -> Cell:
    """A value with its interval. With no `digits`, it is a large amount."""
    value, low, high = (
        None if row[name] is None else scale * row[name] for name in (key, f"{prefix}low", f"{prefix}high")
    )
    return Cell(
        count(value, signed) if digits is None else number(value, digits, signed), limits(low, high, digits, signed)
    )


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
    """Rows and columns come in the order in which they are first met."""
    grid: dict[tuple[str, ...], dict[str, Cell | str]] = {}
    columns: dict[str, None] = {}
    for row in rows:
        columns[across(row)] = None
        grid.setdefault(tuple(down(row)), {})[across(row)] = cell(row)
    body = [[*labels, *(cells.get(column, "") for column in columns)] for labels, cells in grid.items()]
    return Table(title, [*corner, *columns], body, note, len(corner))


@dataclass
class Figure:
    name: str
    chart: str  # a file under reports/charts
    title: str
    note: str
    columns: list[Column]
    rows: list[Row]
    colours: dict[str, str] = field(default_factory=dict)  # by `series`, or else by `panel`
    choices: dict[str, Any] = field(
        default_factory=dict
    )  # columns that the reader picks a value of, with the first shown
    legend: bool = False
    same_scale: bool = False

    def __post_init__(self) -> None:
        self.columns = [column for column in self.columns if any(row.get(column.key) is not None for row in self.rows)]

    def values(self, key: str) -> list[Any]:
        return list(dict.fromkeys(row[key] for row in self.rows if row.get(key) is not None))

    def heading(self, key: str) -> str:
        return next((column.heading for column in self.columns if column.key == key), "")

    @property
    def table(self) -> Table:
        def text(value: Any, column: Column) -> str:
            if column.heading == "Year" and value is not None:
                return f"{value:g}"
            return number(value, column.digits) if value is None or isinstance(value, float) else str(value)

        words = sum(isinstance(self.rows[0].get(column.key), str) for column in self.columns)
        body: list[list[Cell | str]] = [
            [text(row.get(column.key), column) for column in self.columns] for row in self.rows
        ]
        return Table(self.title, [column.heading for column in self.columns], body, labels=words)

    @property
    def data(self) -> dict[str, Any]:
        """What figures.js draws from, and offers as CSV."""
        rows = [[compact(row.get(column.key), 7) for column in self.columns] for row in self.rows]
        options = {
            "chart": self.chart,
            "title": self.title,
            "colours": list(self.colours.items()),
            "sameScale": self.same_scale,
        }
        return options | {"columns": [column._asdict() for column in self.columns], "rows": rows}


def compact(value: Any, figures: int) -> Any:
    if isinstance(value, dict):
        return {key: compact(item, figures) for key, item in value.items()}
    if isinstance(value, list):
        return [compact(item, figures) for item in value]
    return float(f"{value:.{figures}g}") if isinstance(value, float) else value


def interval_columns(digits: int | None = None) -> list[Column]:
    return [Column("low", "Lower 95% limit", digits), Column("high", "Upper 95% limit", digits)]
