"""Define the sections of a study file that name its data. docs/study-file.md describes each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from chronic_db.study.values import AgeIs, Expression, Positive, Section, Sex, Span, Text, Texts


class Files(Section):
    """These are the keys of every section that reads files."""

    files: Texts = Field(min_length=1)
    where: Expression | None = None
    sheet: Texts | None = None
    encoding: str | None = None
    fixed: dict[str, Span] | None = None
    decimal: Literal[".", ","] | None = None
    missing: Texts = []
    derive: dict[str, Expression] = {}

    @property
    def merged(self) -> bool:
        """Say whether a blank label may stand for the one above it, as in a spreadsheet's merged cells."""
        return False


class Wave(Files):
    name: Text = ""
    year: float | None = None
    join_on: Texts = []
    aggregated: bool = False
    top_age: int | None = None
    not_asked: Texts = []
    is_register: bool | None = Field(default=None, alias="register")


class Columns(Section):
    sex: Expression
    age: Expression
    weight: Expression | None = None
    id: Expression | None = None
    stratum: Expression | None = None
    cluster: Expression | None = None
    subgroup: Expression | None = None
    replicate_weights: str | None = None
    respondents: Expression | None = None
    weight_squared: Expression | None = None


Heading = Literal["age", "sex", "year", "subgroup", "qx", "mx", "lx", "ex", "deaths", "population"]
PrevalenceHeading = Literal[
    "age", "sex", "year", "subgroup", "prevalence", "low", "high", "se", "cases", "population", "respondents"
]


class TableFiles(Files):
    """These are the keys of a table by sex and age, whose layout is recognised from its content."""

    files: Texts = []
    male: Texts = []
    female: Texts = []
    sexes: dict[Sex, Texts] = {}
    scale: Positive | None = None
    age_is: AgeIs | None = None

    @model_validator(mode="after")
    def _has_files(self) -> Self:
        if bool(self.files) == bool(self.male or self.female):
            raise ValueError("give either `files`, or `male` and `female`")
        return self


class AgeTable(TableFiles):
    """These are the keys that a life table and a population share."""

    columns: dict[Heading, Text] = {}
    measure: Literal["qx", "mx", "lx", "population"] | None = None


class PrevalenceTable(TableFiles):
    columns: dict[PrevalenceHeading, Text] = {}
    condition: str | None = None
    conditions: dict[str, Text] = {}
    year: float | None = None
    is_register: bool | None = Field(default=None, alias="register")
    source: Text | None = None
    everybody: Text | None = None
    modelled: bool | None = None

    @model_validator(mode="after")
    def _has_conditions(self) -> Self:
        if bool(self.condition) == bool(self.conditions):
            raise ValueError('give either `condition`, or conditions = { diabetes = "its label in the table" }')
        return self

    @property
    def labels(self) -> dict[str, str | None]:
        """Map each of the table's conditions to its label in the table, or to None if the study gives no label."""
        return {self.condition: None} if self.condition else dict(self.conditions)

    @property
    def name(self) -> str:
        return ", ".join([*self.files, *self.male, *self.female])

    @property
    def heading(self) -> str:
        """Name this section as messages do."""
        return f'[[prevalence]] "{self.name}"'


class PeriodTable(AgeTable):
    year: int | None = None
    years: Span | None = None

    @model_validator(mode="after")
    def _one_period(self) -> Self:
        if self.year is not None and self.years:
            raise ValueError("give `year` or `years`, not both")
        return self

    @property
    def period(self) -> list[int] | None:
        """Give the first and last year that the study asks for, from `year` or `years`, or None."""
        return [self.year, self.year] if self.year is not None else self.years


class LifeTableSection(PeriodTable):
    subgroups: dict[str, PeriodTable] = {}


class CountedPeople(AgeTable):
    year: int | None = None
    mid_year: bool | None = None


class Population(CountedPeople):
    subgroups: dict[str, CountedPeople] = {}
    rebuild_from: Annotated[int, Field(ge=70, le=100)] | None = None


class PopulationProjection(AgeTable):
    mid_year: bool | None = None
    low: Texts = []
    high: Texts = []


class FollowUp(Files):
    id: Expression
    died: Expression
    years: Expression


class DeathsSection(Files):
    sex: Expression
    age: Expression
    cause: Expression
    deaths: Expression = "1"
    population: Expression | None = None
    year: Expression | None = None
    years: Span | None = None
    all_causes: Texts = []
    sexes: dict[Sex, Texts] = {}
    add_up: Texts = []
    age_is: AgeIs | None = None

    @property
    def merged(self) -> bool:
        """Allow merged cells in a table of counts, but not where each row is one death."""
        return self.deaths != "1"

    @model_validator(mode="after")
    def _one_period(self) -> Self:
        if (self.year is None) == (self.years is None):
            raise ValueError('give `years = [first, last]` for pooled deaths, or `year = "COLUMN"`, and not both')
        return self


class OutsideIncidence(Files):
    name: Text
    condition: str
    age: Expression
    sex: Expression | None = None
    year: Expression | None = None
    cases: Expression
    population: Expression
    sexes: dict[Sex, Texts] = {}
    age_is: AgeIs | None = None

    @property
    def merged(self) -> bool:
        return True


class Download(Section):
    url: str
    sha256: Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")] | None = None


class Published(Section):
    """This names somebody else's results, to set beside ours."""

    source: str
    files: Texts
