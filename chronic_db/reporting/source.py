"""A database, as the report reads it."""

from collections import Counter
from functools import cached_property

from chronic_db.reporting.figures import CONDITION_COLOURS, INK, Column, Figure
from chronic_db.reporting.wording import Wording
from chronic_db.reporting.words import capital, count, spoken
from chronic_db.store.catalog import relation, relations
from chronic_db.store.connection import Connection, Row, fetch

MODELS = ("stationary", "cohort", "cohort_lifetime")  # in the order of display


class Source:
    """A database's rows, with the names, colours and words that every section shares. Templates get it as `source`."""

    def __init__(self, connection: Connection, present: set[str], say: Wording) -> None:
        self._connection = connection
        self.present = present  # the relations that the file has
        self.say = say
        self.study = self.rows("study")[0]
        self.conditions = self.rows("condition")
        # A condition has a label for headings, and words for the middle of a sentence.
        self.labels = _distinct({row["condition"]: row["label"] for row in self.conditions})
        self.words = {row["condition"]: row["words"] for row in self.conditions}
        self.measures = {row["measure"]: row for row in self.rows("measure")}
        self.colours = dict(zip(self.labels.values(), CONDITION_COLOURS))
        self.scenarios = _distinct({row["scenario"]: row["label"] for row in self.rows("scenario")})

    @cached_property
    def people(self) -> dict[str | None, str]:
        """What the report calls the people of each sex."""
        common = self.say.common
        return {"male": common.men(), "female": common.women(), "both": common.both_sexes(), None: common.both_sexes()}

    @cached_property
    def models(self) -> dict[str, str]:
        """What the report calls each model."""
        return {model: self.say.common.model_name(model=model) for model in MODELS}

    def rows(self, name: str, **parameters: object) -> list[Row]:
        """Give the rows of a named query under sql/temporary/report, or of a table or view in the database.

        A table or view that the file lacks gives no rows. `parameters` are for a query.
        """
        if name in relations() and relation(name).kind == "query":
            return fetch(self._connection, relation(name).statement, parameters)
        return fetch(self._connection, f"from {name}") if name in self.present else []

    @cached_property
    def scenario_subjects(self) -> dict[str, str]:
        """For each scenario, the label of the condition that it changes, which decides its colour."""
        subjects = {row["scenario"]: row["condition"] for row in self.rows("scenario_subject")}
        several = self.say.common.several_conditions()
        return {name: self.labels.get(subjects.get(name, ""), several) for name in self.scenarios}

    @cached_property
    def today(self) -> str:
        """The time that the lifetime figures' rates and prevalence are for. It may be years before the latest wave."""
        years = [row["year"] for row in self.rows("stationary_setting") if row["year"]]
        return str(int(years[0])) if years else self.say.common.undated()

    @property
    def scenario_colours(self) -> dict[str, str]:
        """The colour for each of the `scenario_subjects`."""
        return self.colours | {self.say.common.several_conditions(): INK}

    def panelled(self, rows: list[Row]) -> list[Row]:
        """Label rows for a chart with a panel for each condition and a line for each sex."""
        return [row | {"panel": self.labels[row["condition"]], "line": self.people[row["sex"]]} for row in rows]

    def panel_columns(self) -> list[Column]:
        """Give the columns that `panelled` adds."""
        return [Column("panel", self.say.common.condition()), Column("line", self.say.common.sex())]

    def interval_columns(self, digits: int) -> list[Column]:
        common = self.say.common
        return [Column("low", common.lower_limit(), digits), Column("high", common.upper_limit(), digits)]

    def year_column(self, key: str) -> Column:
        return Column(key, self.say.common.year(), is_year=True)

    def incidence_figure(self, name: str, query: str, title: str, note: str) -> Figure:
        """Chart either model's incidence by age, from the rows of `query`."""
        common = self.say.common
        columns = [
            *self.panel_columns(),
            Column("x", common.age()),
            Column("y", common.incidence(), 2),
            *self.interval_columns(2),
        ]
        note = common.incidence_note(further_note=note)
        return Figure(name, "lines", title, note, columns, self.panelled(self.rows(query)), self.colours)

    def in_order(self, rows: list[Row]) -> list[Row]:
        """Sort rows by condition, in the order in which the study lists the conditions."""
        return sorted(rows, key=lambda row: list(self.labels).index(row["condition"]))

    def place(self, place: str) -> str:
        """Write a finding's place with each condition's label for its name."""
        return ", ".join(self.labels.get(part, part) for part in place.split(", "))

    def measure(self, name: str) -> str:
        """Give the label of a measure of `scenario_effect` or `forecast_total`, with its unit if it is money."""
        if name not in self.measures:
            return capital(spoken(name))
        label = str(self.measures[name]["label"])
        return self.in_money(label) if self.measures[name]["unit"] == "currency" else label

    @property
    def money_unit(self) -> str:
        """The price year and the currency, as far as the study gives them: "2025 EUR"."""
        return self.say.common.money_unit(year=self.study["price_year"], currency=self.study["currency"])

    def in_money(self, heading: str) -> str:
        """Add the unit of money to a heading over amounts."""
        return self.say.common.in_money(heading=heading, unit=self.money_unit)

    def money(self, amount: float) -> str:
        """Write an amount of money for the middle of a sentence."""
        return self.say.common.money(amount=count(amount), currency=self.study["currency"])

    def measures_in(self, *units: str, of_condition: bool = False) -> list[str]:
        """Name the measures, or kinds of result, that have one of these units, such as "years" or "people".

        With `of_condition`, only measures of a single condition are listed. Without it, only the other measures are.
        """
        return [
            name
            for name, row in self.measures.items()
            if row["unit"] in units and (row["condition"] is not None) == of_condition
        ]


def _distinct(labels: dict[str, str]) -> dict[str, str]:
    """Add its name to any label that is used twice, since two things with one label would merge in a chart."""
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in labels.items()}
