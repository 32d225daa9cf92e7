"""Define the kinds of value that a study file holds, and what all its sections share."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from chronic_db.constants import OLDEST
from chronic_db.errors import suggestion
from chronic_db.study.expressions import parse

_FASTEST_CHANGE = 0.25  # a year; anything faster is a percentage written as a fraction


def as_list(value: object) -> object:
    """Put a lone value in a list, so that a study may write one item without brackets."""
    return value if isinstance(value, list) else [value]


def _as_text(value: object) -> object:
    """Turn a number into text, so that a study may write a code or a name such as 2019 without quotation marks."""
    return str(value) if isinstance(value, int | float) else value


def _checked(text: str) -> str:
    """Give an expression back as it is, once it is known to parse and to use only what is allowed."""
    parse(text)
    return text


def _in_order(pair: list[int]) -> list[int]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError("give the first and the last, in that order, such as [20, 79]")
    return pair


def _keyed_by_age(table: dict[str, Any]) -> dict[str, Any]:
    """Check that a table's keys are whole ages, and sort it by age."""
    if not table or not all(key.isascii() and key.isdigit() and int(key) <= OLDEST for key in table):
        raise ValueError(f"give whole ages from 0 to {OLDEST}, each with its figure, as in {{ 45 = 3.2, 65 = 2.0 }}")
    return dict(sorted(table.items(), key=lambda item: int(item[0])))


def _yearly(change: float) -> float:
    """Give a yearly change back as it is, unless it is so large that it must be a percentage, as 3 for 0.03."""
    if abs(change) > _FASTEST_CHANGE:
        raise ValueError(f"give a yearly change as a fraction within ±{_FASTEST_CHANGE}: 3% a year is 0.03")
    return change


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]
Expression = Annotated[Text, AfterValidator(_checked)]
Span = Annotated[list[Annotated[int, Field(ge=0)]], AfterValidator(_in_order)]
Ages = Annotated[list[Annotated[int, Field(ge=0, le=OLDEST)]], AfterValidator(_in_order)]
Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
ByAge = Annotated[dict[str, Positive], AfterValidator(_keyed_by_age)]
AmountByAge = Annotated[dict[str, Amount], AfterValidator(_keyed_by_age)]
ShareByAge = Annotated[dict[str, Share], AfterValidator(_keyed_by_age)]
ShareOfSome = Annotated[float, Field(ge=0, lt=1)]
ShareOfSomeByAge = Annotated[dict[str, ShareOfSome], AfterValidator(_keyed_by_age)]
YearlyChange = Annotated[float, AfterValidator(_yearly)]
Sex = Literal["male", "female"]
AgeIs = Literal["first", "middle", "last"]


class Section(BaseModel):
    """Every part of a study file is one of these, which takes only its own keys, each of exactly its own type."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        """Refuse an unknown key, and suggest a key that is spelt like it, or an inner section that has it."""
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known:
                hint = suggestion(key, known) or cls._inner_key_hint(key) or f" The keys here are {', '.join(known)}."
                raise ValueError(f"unknown key `{key}`.{hint}")
        return given

    @classmethod
    def _inner_key_hint(cls, key: str) -> str:
        """Suggest the first section within this one that has the key. Give "" if none has."""
        for name, field in cls.model_fields.items():
            types = (field.annotation, *get_args(field.annotation))
            if any(key in getattr(kind, "model_fields", ()) for kind in types):
                return f" Did you mean {name}.{key}?"
        return ""
