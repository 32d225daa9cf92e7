"""Numbers, lists and names, written as a reader wants them. The sentences around them come from `wording`."""

import math
from collections.abc import Callable, Iterable

_MOST_DIGITS = 4  # decimal places, when they are chosen by a number's size
_LARGE_UNITS = {"trillion": 1e12, "billion": 1e9, "million": 1e6}
_ROUNDS_TO_ONE = 0.9995  # the least that is 1.00 to three significant figures


def number(value: float | None, digits: int | None = None, signed: bool = False) -> str:
    """Write a number to `digits` decimal places, or else to about three significant figures.

    A missing value is a dash. With `signed`, a positive number has a plus.
    """
    if value is None or not math.isfinite(value):
        return "–"
    if digits is None:
        digits = _digits_for_three_figures(value)
    rounded = round(value, digits) or 0.0  # This turns -0.0 into 0.0.
    sign = "+" if signed and rounded else ""
    return f"{rounded:{sign},.{digits}f}".replace("-", "−")


def _digits_for_three_figures(value: float) -> int:
    """Give the decimal places that show three significant figures: 2 for 1.23, and 0 for 123 or more."""
    if value == 0:
        return 0
    power_of_ten = math.floor(math.log10(abs(value)))
    return min(max(2 - power_of_ten, 0), _MOST_DIGITS)


def count(value: float | None, signed: bool = False) -> str:
    """Write an amount that may be large to three significant figures, such as "12,300" or "1.23 million"."""
    if value is None:
        return number(None)
    for name, size in _LARGE_UNITS.items():
        if abs(value) >= size * _ROUNDS_TO_ONE:
            return f"{number(value / size, signed=signed)} {name}"
    return number(float(f"{value:.3g}"), signed=signed)


def limits(low: float | None, high: float | None, digits: int | None = None, signed: bool = False) -> str:
    """Write an interval, such as "1.2 to 3.4". It is empty if the limits are missing or print alike.

    With no `digits`, the limits are written as large amounts.
    """
    ends = [count(end, signed) if digits is None else number(end, digits, signed) for end in (low, high)]
    return f"{ends[0]} to {ends[1]}" if ends[0] != ends[1] else ""


def percent(share: float) -> str:
    """Write a share that a study states, with the digits that it has: 0.035 is "3.5%"."""
    return f"{100 * share:g}%"


def whole_percent(share: float) -> str:
    return f"{share:.0%}"


def series(items: Iterable[str], last: str = "and") -> str:
    """Write a list for a sentence. Semicolons keep apart items that have an "and", an "or" or a comma in them."""
    items = list(items)
    if len(items) < 2:
        return "".join(items)
    *leading, final = items
    is_tangled = len(items) > 2 and any(mark in item for item in items for mark in (",", " or ", " and "))
    if is_tangled:
        return f"{'; '.join(leading)}; {last} {final}"
    return f"{', '.join(leading)} {last} {final}"


def spoken(name: str) -> str:
    return name.replace("_", " ")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def mid_sentence(label: str) -> str:
    """Put a label's first letter in lower case, unless it begins an abbreviation such as COPD."""
    return label[:1].lower() + label[1:] if label[1:2].islower() else label


def years_between(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


# The page's templates and the words files can all use these as filters.
FILTERS: dict[str, Callable[..., str]] = {
    "number": number,
    "count": count,
    "percent": percent,
    "whole_percent": whole_percent,
    "series": series,
    "mid_sentence": mid_sentence,
}
