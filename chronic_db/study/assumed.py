"""Assumed numbers with 95% limits, written as { value = 0.7, low = 0.55, high = 0.89 }.

The study proper holds each one's value. A replicate, or a test of sensitivity, gets a copy with other values.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from chronic_db.constants import NORMAL_97_5

Path = tuple[str | int, ...]
Model = TypeVar("Model")

_RATIO, _AMOUNT, _SHARE = "above 0", "from 0 up", "from 0 to 1"
# Where limits may stand, with their range. A last part of "age" is a key that is one.
_PLACES = {
    "conditions * hazard_ratio": _RATIO,
    "conditions * hazard_ratio age": _RATIO,
    "conditions * raises *": _RATIO,
    "conditions * raises * age": _RATIO,
    "conditions * disability_weight": _SHARE,
    "conditions * annual_cost": _AMOUNT,
    "risk_factors * relative_risk * *": _RATIO,
    "risk_factors * relative_risk * * age": _RATIO,
    "risk_factors * other_deaths *": _RATIO,
    "risk_factors * other_deaths * age": _RATIO,
    "scenarios * annual_cost": _AMOUNT,
    **{f"scenarios * changes * {key}": _AMOUNT for key in ("incidence", "mortality", "excess_mortality")},
    **{f"scenarios * changes * {key}": _SHARE for key in ("coverage", "share")},
    "scenarios * changes * risk_factor relative_risk": _RATIO,
    "scenarios * changes * risk_factor relative_risk *": _RATIO,
    "economics unit_costs *": _AMOUNT,
}
_KEYS = ("value", "low", "high")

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
        name = ".".join(map(str, path[:-1] if place.endswith(" age") else path))
        earlier = found[name].figures if name in found else ()
        found[name] = Assumption(name, within, (*earlier, (path, value, low, high)))
    return list(found.values())


def _with_limits(holder: Any, path: Path) -> Iterator[tuple[Any, Path, str]]:
    for key, item in (
        holder.items() if isinstance(holder, dict) else enumerate(holder) if isinstance(holder, list) else ()
    ):
        own = (*path, key)
        place = next((place for place in _PLACES if _fits(own, place.split())), None)
        if place and isinstance(item, dict) and item.keys() & set(_KEYS):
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
