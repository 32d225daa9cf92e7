"""A database, as the report reads it."""

from collections import Counter
from functools import cached_property

from chronic_db.report.figures import CONDITION_COLOURS, INK, Column, Figure, interval_columns
from chronic_db.report.words import PEOPLE, capital, spoken
from chronic_db.store.catalog import relation, relations
from chronic_db.store.connection import Connection, Row, fetch
from chronic_db.study.scenarios import mid_sentence

_MEASURES = {
    "years": "Years of life",
    "healthy_years": "Healthy years",
    "health_adjusted_years": "Health-adjusted years",
    "years_with_several": "Years with two or more conditions",
    "persons": "People",
    "healthy": "People with none of the conditions",
    "several": "People with two or more conditions",
    "condition_cost": "Cost of conditions, discounted",
    "service_cost": "Cost of services, discounted",
    "cost": "Total cost, discounted",
}


class Source:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.present = {row["relation"] for row in fetch(connection, "from relation")}
        self.study = self.rows("study")[0]
        self.conditions = self.rows("condition")
        self.labels = _distinct({row["condition"]: row["label"] for row in self.conditions})
        self.colours = dict(zip(self.labels.values(), CONDITION_COLOURS))
        self.scenarios = _distinct({row["scenario"]: row["label"] for row in self.rows("scenario")})

    def rows(self, name: str, **parameters: object) -> list[Row]:
        """A query under sql/report, or a whole relation; nothing if the file lacks that relation."""
        if name in relations() and relation(name).kind == "query":
            return fetch(self._connection, relation(name).statement, parameters)
        return fetch(self._connection, f"from {name}") if name in self.present else []

    @cached_property
    def scenario_subjects(self) -> dict[str, str]:
        """The label of the one condition that each scenario changes, for its colour."""
        return {
            row["scenario"]: self.labels.get(row["condition"], "Several conditions")
            for row in self.rows("scenario_subject")
        }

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

    def measure(self, name: str) -> str:
        """A measure of `scenario_effect` or `forecast_total`, in words."""
        for prefix, words in (("cases_of_", "People with "), ("years_with_", "Years with "), ("risk_of_", "Risk of ")):
            if name.startswith(prefix) and name.removeprefix(prefix) in self.labels:
                return words + mid_sentence(self.labels[name.removeprefix(prefix)])
        return _MEASURES.get(name) or capital(spoken(name.removeprefix("use_of_")))


def _distinct(labels: dict[str, str]) -> dict[str, str]:
    """Two things with one label would merge in a chart."""
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in labels.items()}
