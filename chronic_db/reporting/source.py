"""A database, as the report reads it."""

from collections import Counter
from functools import cached_property

from chronic_db.reporting.figures import CONDITION_COLOURS, INK, Column, Figure, interval_columns
from chronic_db.reporting.words import PEOPLE, capital, count, spoken
from chronic_db.store.catalog import relation, relations
from chronic_db.store.connection import Connection, Row, fetch


class Source:
    def __init__(self, connection: Connection, present: set[str]) -> None:
        self._connection = connection
        self.present = present
        self.study = self.rows("study")[0]
        self.conditions = self.rows("condition")
        self.labels = _distinct({row["condition"]: row["label"] for row in self.conditions})
        self.words = {row["condition"]: row["words"] for row in self.conditions}
        self.measures = {row["measure"]: row for row in self.rows("measure")}
        self.colours = dict(zip(self.labels.values(), CONDITION_COLOURS))
        self.scenarios = _distinct({row["scenario"]: row["label"] for row in self.rows("scenario")})

    def rows(self, name: str, **parameters: object) -> list[Row]:
        """A query under sql/temporary/report, or a whole relation; nothing if the file lacks that relation."""
        if name in relations() and relation(name).kind == "query":
            return fetch(self._connection, relation(name).statement, parameters)
        return fetch(self._connection, f"from {name}") if name in self.present else []

    @cached_property
    def scenario_subjects(self) -> dict[str, str]:
        """The label of the one condition that each scenario changes, for its colour."""
        subjects = {row["scenario"]: row["condition"] for row in self.rows("scenario_subject")}
        return {name: self.labels.get(subjects.get(name, ""), "Several conditions") for name in self.scenarios}

    @cached_property
    def today(self) -> str:
        """When the lifetime figures' rates and prevalence are for. It may be years before the latest wave."""
        years = [row["year"] for row in self.rows("stationary_setting") if row["year"]]
        return str(int(years[0])) if years else "the survey's time"

    @property
    def scenario_colours(self) -> dict[str, str]:
        return self.colours | {"Several conditions": INK}

    def panelled(self, rows: list[Row]) -> list[Row]:
        """Rows for a chart with a panel for each condition and a line for each sex."""
        return [row | {"panel": self.labels[row["condition"]], "line": PEOPLE[row["sex"]]} for row in rows]

    def incidence_figure(self, name: str, query: str, title: str, note: str) -> Figure:
        """Either model's incidence by age."""
        columns = [
            Column("panel", "Condition"),
            Column("line", "Sex"),
            Column("x", "Age"),
            Column("y", "New cases per 1,000 a year", 2),
            *interval_columns(2),
        ]
        note = f"Among people free of the condition. {note}"
        return Figure(name, "lines", title, note, columns, self.panelled(self.rows(query)), self.colours)

    def in_order(self, rows: list[Row]) -> list[Row]:
        """By condition, as the study lists them."""
        return sorted(rows, key=lambda row: list(self.labels).index(row["condition"]))

    def place(self, place: str) -> str:
        """Write a finding's place with each condition's label for its name."""
        return ", ".join(self.labels.get(part, part) for part in place.split(", "))

    def measure(self, name: str) -> str:
        """A measure of `scenario_effect` or `forecast_total`, in words."""
        if name not in self.measures:
            return capital(spoken(name))
        label = str(self.measures[name]["label"])
        return self.in_money(label) if self.measures[name]["unit"] == "currency" else label

    @property
    def money_unit(self) -> str:
        """The price year and the currency, as far as the study gives them: "2025 EUR"."""
        year, currency = self.study["price_year"], self.study["currency"]
        return f"{year} {currency or 'prices'}" if year else currency or ""

    def in_money(self, heading: str) -> str:
        """A heading over amounts of money, with their unit."""
        return f"{heading} ({self.money_unit})" if self.money_unit else heading

    def money(self, amount: float) -> str:
        """An amount inside a sentence."""
        return f"{self.study['currency']} {count(amount)}" if self.study["currency"] else count(amount)

    def measures_in(self, *units: str, of_condition: bool = False) -> list[str]:
        """The measures in some units, in their order: those that are about one condition, or else the rest."""
        return [
            name
            for name, row in self.measures.items()
            if row["unit"] in units and (row["condition"] is not None) == of_condition
        ]


def _distinct(labels: dict[str, str]) -> dict[str, str]:
    """Two things with one label would merge in a chart."""
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in labels.items()}
