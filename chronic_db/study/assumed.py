"""Assumed numbers with 95% limits, written as { value = 0.7, low = 0.55, high = 0.89 }.

The study proper holds each one's value. A replicate, or a test of sensitivity, gets a copy with other values.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from chronic_db.constants import NORMAL_97_5

Path = tuple[str | int, ...]
Model = TypeVar("Model")

_RATIO, _AMOUNT, _SHARE = "above 0", "from 0 up", "from 0 to 1"
_MONEY = "a cost from 0 up"
# Where limits may stand, with their range. These may also be given by age.
_BY_AGE = {
    "conditions * hazard_ratio": _RATIO,
    "conditions * raises *": _RATIO,
    "conditions * odds_ratio *": _RATIO,
    "conditions * recovery": _AMOUNT,
    "conditions * fatal_at_onset": _SHARE,
    "conditions * annual_cost": _MONEY,
    "conditions * onset_cost": _MONEY,
    "risk_factors * relative_risk * *": _RATIO,
    "risk_factors * other_deaths *": _RATIO,
    "scenarios * annual_cost": _MONEY,
    "scenarios * participant_cost": _MONEY,
    "economics unit_costs *": _MONEY,
    "economics other_costs": _MONEY,
    "economics baseline_quality": _SHARE,
    "subgroups mortality *male *": _RATIO,  # for either sex
    "subgroups mortality *": _RATIO,
}
# A last part of "age" is a key that is one.
_PLACES = {
    **_BY_AGE,
    **{f"{place} age": within for place, within in _BY_AGE.items()},
    "conditions * disability_weight": _SHARE,
    "scenarios * start_cost": _MONEY,
    **{
        f"scenarios * changes * {key}": _AMOUNT
        for key in ("incidence", "mortality", "excess_mortality", "recovery", "fade")
    },
    **{f"scenarios * changes * {key}": _SHARE for key in ("coverage", "share", "cure")},
    "scenarios * changes * coverage *": _SHARE,
    "scenarios * changes * risk_factor relative_risk": _RATIO,
    "scenarios * changes * risk_factor relative_risk *": _RATIO,
}
# Assumed numbers that cannot have limits.
_EXACT = {
    **{f"conditions * {key}": _AMOUNT for key in ("prevalence_trend", "incidence_trend", "undiagnosed_deaths")},
    "cohort mortality_trend": _AMOUNT,
    "risk_factors * lag *": _AMOUNT,
    **{f"scenarios * changes * risk_factor {key} *": _SHARE for key in ("before", "after")},
    **{f"economics {key}": _SHARE for key in ("discount_rate", "health_discount_rate")},
    "economics threshold": _MONEY,
}
_KEYS = ("value", "low", "high")
# A table here may be by subgroup, and subgroups are often called low and high.
_OR_BY_SUBGROUP = ("scenarios * changes * coverage", "subgroups mortality *")

Scale = tuple[Callable[[float], float], Callable[[float], float]]
_LOG: Scale = math.log, math.exp
_ROOT: Scale = math.sqrt, lambda x: max(x, 0) ** 2
_LOGIT: Scale = (lambda p: math.log(p / (1 - p))), lambda x: 1 / (1 + math.exp(-x))
_ARCSINE: Scale = (lambda p: math.asin(math.sqrt(p))), lambda x: math.sin(min(max(x, 0), math.pi / 2)) ** 2


@dataclass(frozen=True)
class Assumption:
    """One number; or one that is given at several ages, which then move together."""

    name: str
    range: str
    figures: tuple[tuple[Path, float, float, float], ...]  # each one's place, value, low and high

    @property
    def youngest(self) -> tuple[float, float, float]:
        """Its value, low and high; at the youngest age, if it is given at several."""
        if len(self.figures) == 1:
            return self.figures[0][1:]
        return min(self.figures, key=lambda figure: int(figure[0][-1]))[1:]

    def at(self, deviate: float) -> dict[Path, float]:
        """At a standard normal deviate. Each limit is 1.96 away, on a scale that keeps every draw in range."""
        found = {}
        for path, value, low, high in self.figures:
            if self.range == _SHARE:
                there, back = _LOGIT if low > 0 and high < 1 else _ARCSINE
            else:
                there, back = _LOG if low > 0 else _ROOT
            reach = there(high if deviate > 0 else low) - there(value)
            found[path] = back(there(value) + reach * abs(deviate) / NORMAL_97_5)
        return found


class BadLimits(ValueError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(cause)
        self.place = f"[{'.'.join(map(str, path[:2]))}] {'.'.join(map(str, path[2:]))}"


def take_assumptions(document: dict[str, Any]) -> list[Assumption]:
    """Leaves each one's value in its place in the document."""
    found: dict[str, Assumption] = {}
    for holder, path, place in list(_with_limits(document, ())):
        given = holder[path[-1]]
        numbers = [given.get(key) for key in _KEYS]
        if not all(type(number) in (int, float) and math.isfinite(number) for number in numbers) or len(given) != 3:
            raise BadLimits(path, "give three numbers, as in { value = 0.7, low = 0.55, high = 0.89 }.")
        value, low, high = numbers
        if not low <= value <= high:
            raise BadLimits(path, f"the limits {low:g} to {high:g} do not hold the value {value:g}. Correct them.")
        within = _PLACES[place]
        if low < 0 or (within == _RATIO and low == 0) or (within == _SHARE and high > 1):
            raise BadLimits(path, f"its limits must be {within}. Correct them.")
        holder[path[-1]] = value
        name = _dotted_name(path, place)
        earlier = found[name].figures if name in found else ()
        found[name] = Assumption(name, within, (*earlier, (path, value, low, high)))
    return list(found.values())


def _dotted_name(path: Path, place: str) -> str:
    return ".".join(map(str, path[:-1] if place.endswith(" age") else path))


def every_number(document: Mapping[str, Any], assumptions: list[Assumption]) -> list[dict[str, Any]]:
    """The rows of `assumed_number`, from a study's keys as they were given and its numbers with limits."""
    limits = {path: {"low": low, "high": high} for one in assumptions for path, _, low, high in one.figures}
    places, rows = _PLACES | _EXACT, []
    for path, value in _numbers(document, ()):
        if place := next((place for place in places if _fits(path, place.split())), None):
            row = {"assumption": _dotted_name(path, place), "value": value, "is_money": places[place] == _MONEY}
            if place.endswith(" age"):
                row["age"] = int(path[-1])
            rows.append(row | limits.get(path, limits.get(path[:-1], {})))  # a lone number may have become a list
    return rows


def _items(holder: Any) -> Iterable[tuple[Any, Any]]:
    return holder.items() if isinstance(holder, dict) else enumerate(holder) if isinstance(holder, list) else ()


def _numbers(holder: Any, path: Path) -> Iterator[tuple[Path, float]]:
    if type(holder) in (int, float):
        yield path, holder
    for key, item in _items(holder):
        yield from _numbers(item, (*path, key))


def _with_limits(holder: Any, path: Path) -> Iterator[tuple[Any, Path, str]]:
    for key, item in _items(holder):
        own = (*path, key)
        place = next((place for place in _PLACES if _fits(own, place.split())), None)
        telling = {"value"} if place in _OR_BY_SUBGROUP else set(_KEYS)
        if place and isinstance(item, dict) and item.keys() & telling:
            yield holder, own, place
        elif len(own) < max(len(place.split()) for place in _PLACES):
            yield from _with_limits(item, own)


def _fits(path: Path, parts: list[str]) -> bool:
    return len(path) == len(parts) and all(
        fnmatchcase(str(key), "[0-9]*" if part == "age" else part) for key, part in zip(path, parts)
    )


def assuming(study: Model, values: Mapping[Path, float]) -> Model:
    """A copy with other values. What does not change is shared."""
    for path, value in values.items():
        study = _replaced(study, path, value)
    return study


def _replaced(holder: Any, path: Path, value: float) -> Any:
    if not path:
        return [value] if isinstance(holder, list) else value
    key, rest = path[0], path[1:]
    if isinstance(holder, dict):
        return holder | {key: _replaced(holder[key], rest, value)}
    if isinstance(holder, list):
        return [_replaced(item, rest, value) if place == key else item for place, item in enumerate(holder)]
    return holder.model_copy(update={key: _replaced(getattr(holder, str(key)), rest, value)})
