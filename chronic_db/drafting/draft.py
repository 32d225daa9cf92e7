"""Hold what `init` proposes for one wave, before it is written as lines."""

from dataclasses import dataclass, field

ROLES = ("id", "sex", "age", "weight", "stratum", "cluster")


@dataclass
class Guess:
    """This is a guessed expression for one key of the study, with the comment to write beside it."""

    expression: str
    comment: str
    doubt: str = ""  # why the data do not bear it out. A guess in doubt is offered as a TO DO, and not used.


@dataclass
class ConditionGuess:
    """This holds the guessed keys of one condition, with the evidence for them and any doubt."""

    yes: str
    no: str
    definition: str
    answers: list[str]  # a line for each question, with the codes seen
    label: str | None = None
    onset: Guess | None = None
    doubt: str = ""


@dataclass
class WaveDraft:
    """This holds all that has been guessed about one wave. `instrument` names the standard survey that it follows."""

    name: str
    files: list[str]
    join_on: str | None = None
    year: float | None = None
    where: str | None = None
    instrument: str | None = None
    caution: str | None = None
    top_age: int | None = None
    ages: tuple[int, int] | None = None  # those that have enough people, in whole groups of five years
    columns: dict[str, Guess] = field(default_factory=dict)  # by role
    conditions: dict[str, ConditionGuess] = field(default_factory=dict)
    unanswered: list[str] = field(default_factory=list)  # columns named for a condition, whose codes are unclear
