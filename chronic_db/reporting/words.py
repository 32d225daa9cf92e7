"""Numbers and names as a reader wants them."""

import math
from collections.abc import Iterable

PEOPLE = {"male": "Men", "female": "Women", "both": "Both sexes", None: "Both sexes"}
MODELS = {"stationary": "One lifetime", "cohort": "The forecast", "cohort_lifetime": "The forecast, for life"}


def number(value: float | None, digits: int | None = None, signed: bool = False) -> str:
    """With no `digits`, about three significant figures. A missing value is a dash."""
    if value is None or not math.isfinite(value):
        return "–"
    if digits is None:
        digits = min(max(2 - math.floor(math.log10(abs(value))), 0), 4) if value else 0
    rounded = round(value, digits) or 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{digits}f}".replace("-", "−")


def count(value: float | None, signed: bool = False) -> str:
    """A large amount, to three significant figures."""
    for size, name in ((1e12, " trillion"), (1e9, " billion"), (1e6, " million")):
        if value is not None and abs(value) >= size * 0.9995:
            return number(value / size, signed=signed) + name
    return number(value and float(f"{value:.3g}"), 0 if value and abs(value) >= 100 else None, signed)


def limits(low: float | None, high: float | None, digits: int | None = None, signed: bool = False) -> str:
    """Nothing if there are none, or if they print alike. With no `digits`, they are large amounts."""
    ends = [count(end, signed) if digits is None else number(end, digits, signed) for end in (low, high)]
    return f"{ends[0]} to {ends[1]}" if ends[0] != ends[1] else ""


def series(items: Iterable[str], last: str = "and") -> str:
    """A list in a sentence. Semicolons keep apart items that have an "or" or a comma of their own."""
    items = list(items)
    if len(items) < 2:
        return "".join(items)
    tangled = len(items) > 2 and any(mark in item for item in items for mark in (",", " or ", " and "))
    return (
        "; ".join(items[:-1]) + f"; {last} {items[-1]}" if tangled else ", ".join(items[:-1]) + f" {last} {items[-1]}"
    )


def spoken(name: str) -> str:
    return name.replace("_", " ")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def mid_sentence(label: str) -> str:
    """For users' templates; ours take a condition's `words`. Abbreviations such as COPD keep their capitals."""
    return label[:1].lower() + label[1:] if label[1:2].islower() else label


def years_between(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"
