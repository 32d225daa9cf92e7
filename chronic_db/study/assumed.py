"""Handle assumed numbers with 95% limits, which are written as { value = 0.7, low = 0.55, high = 0.89 }.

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
# A place is a pattern for a path of keys in the study, in which * is any key. Each is listed with its numbers' range.
# At these places a number may have limits, and may also be given by age.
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
# These are all the places where a number may have limits. The part "age" matches any key that is an age.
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
# The assumed numbers at these places cannot have limits.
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

# A scale is a transformation and its inverse. The root and the arcsine serve where a limit is at the end of the range.
Scale = tuple[Callable[[float], float], Callable[[float], float]]
_LOG: Scale = math.log, math.exp
_ROOT: Scale = math.sqrt, lambda x: max(x, 0) ** 2
_LOGIT: Scale = (lambda p: math.log(p / (1 - p))), lambda x: 1 / (1 + math.exp(-x))
_ARCSINE: Scale = (lambda p: math.asin(math.sqrt(p))), lambda x: math.sin(min(max(x, 0), math.pi / 2)) ** 2


@dataclass(frozen=True)
class Assumption:
    """This is one assumed number with its limits, or one that is given at several ages, which then move together."""

    name: str
    range: str
    figures: tuple[tuple[Path, float, float, float], ...]  # each one's place, value, low and high

    @property
    def youngest(self) -> tuple[float, float, float]:
        """Give its value, low limit and high limit. If it is given at several ages, give those of the youngest."""
        if len(self.figures) == 1:
            return self.figures[0][1:]
        return min(self.figures, key=lambda figure: int(figure[0][-1]))[1:]

    def at(self, deviate: float) -> dict[Path, float]:
        """Give the value that each of its figures takes at a standard normal deviate z, by the figure's path.

            f(drawn) = f(value) + (f(limit) - f(value)) * |z| / 1.96

        The limit is the high one if z is above 0, and otherwise the low. The scale f keeps every draw in range.
        """
        drawn = {}
        for path, value, low, high in self.figures:
            if self.range == _SHARE:
                to_scale, from_scale = _LOGIT if low > 0 and high < 1 else _ARCSINE
            else:
                to_scale, from_scale = _LOG if low > 0 else _ROOT
            limit = high if deviate > 0 else low
            reach = to_scale(limit) - to_scale(value)
            drawn[path] = from_scale(to_scale(value) + reach * abs(deviate) / NORMAL_97_5)
        return drawn


class BadLimits(ValueError):
    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(cause)
        self.place = f"[{'.'.join(map(str, path[:2]))}] {'.'.join(map(str, path[2:]))}"


def take_assumptions(document: dict[str, Any]) -> list[Assumption]:
    """Check and give every number in a study's TOML that has limits.

    The document is changed: each { value, low, high } is replaced by its value alone.
    """
    by_name: dict[str, Assumption] = {}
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
        earlier = by_name[name].figures if name in by_name else ()
        by_name[name] = Assumption(name, within, (*earlier, (path, value, low, high)))
    return list(by_name.values())


def _dotted_name(path: Path, place: str) -> str:
    """Name an assumption by its path of keys, less any age at the end, so that all its ages share one name."""
    return ".".join(map(str, path[:-1] if place.endswith(" age") else path))


def every_number(document: Mapping[str, Any], assumptions: list[Assumption]) -> list[dict[str, Any]]:
    """Give the rows of `assumed_number`, from a study's keys as they were given and its numbers with limits.

    There is a row for each number at a known place, which is a pattern of keys such as "conditions * recovery". A place
    that ends in "age" holds one age's figure. A row has `low` and `high` only if the number was given with limits.
    """
    limits = {path: {"low": low, "high": high} for assumed in assumptions for path, _, low, high in assumed.figures}
    places = _PLACES | _EXACT
    rows = []
    for path, value in _numbers(document, ()):
        if place := next((place for place in places if _fits(path, place.split())), None):
            row = {"assumption": _dotted_name(path, place), "value": value, "is_money": places[place] == _MONEY}
            if place.endswith(" age"):
                row["age"] = int(path[-1])
            rows.append(row | limits.get(path, limits.get(path[:-1], {})))  # a lone number may have become a list
    return rows


def _items(holder: Any) -> Iterable[tuple[Any, Any]]:
    """Give a table's keys, or a list's positions, each with its item. Any other value has none."""
    if isinstance(holder, dict):
        return holder.items()
    if isinstance(holder, list):
        return enumerate(holder)
    return ()


def _numbers(holder: Any, path: Path) -> Iterator[tuple[Path, float]]:
    """Yield every number within a part of the document, with its path. `path` leads to that part."""
    if type(holder) in (int, float):
        yield path, holder
    for key, item in _items(holder):
        yield from _numbers(item, (*path, key))


def _with_limits(holder: Any, path: Path) -> Iterator[tuple[Any, Path, str]]:
    """Yield each number that is written with limits, as its container, its path, and the place that the path fits.

    A place is a pattern of keys, such as "conditions * recovery", at which limits are allowed. `path` leads to
    `holder`. The search goes no deeper than the longest pattern.
    """
    for key, item in _items(holder):
        item_path = (*path, key)
        place = next((place for place in _PLACES if _fits(item_path, place.split())), None)
        # Where a table may be by subgroup, low and high may be subgroups' names, so only `value` shows limits.
        telltale_keys = {"value"} if place in _OR_BY_SUBGROUP else set(_KEYS)
        if place and isinstance(item, dict) and item.keys() & telltale_keys:
            yield holder, item_path, place
        elif len(item_path) < max(len(place.split()) for place in _PLACES):
            yield from _with_limits(item, item_path)


def _fits(path: Path, parts: list[str]) -> bool:
    """Say whether a path of keys matches the parts of a place's pattern.

    A part may hold *, which matches anything. The part "age" matches any key that starts with a digit.
    """
    return len(path) == len(parts) and all(
        fnmatchcase(str(key), "[0-9]*" if part == "age" else part) for key, part in zip(path, parts)
    )


def assuming(study: Model, values: Mapping[Path, float]) -> Model:
    """Give a copy of a study that has other values at some paths. What does not change is shared with the original."""
    for path, value in values.items():
        study = _replaced(study, path, value)
    return study


def _replaced(holder: Any, path: Path, value: float) -> Any:
    """Copy a model, table or list, with `value` at the end of `path`. If a list is there, it becomes [value].

    That is for keys such as a risk factor's `relative_risk`, where the study may write one number for a list of one.
    """
    if not path:
        return [value] if isinstance(holder, list) else value
    key, rest = path[0], path[1:]
    if isinstance(holder, dict):
        return holder | {key: _replaced(holder[key], rest, value)}
    if isinstance(holder, list):
        return [_replaced(item, rest, value) if place == key else item for place, item in enumerate(holder)]
    return holder.model_copy(update={key: _replaced(getattr(holder, str(key)), rest, value)})
