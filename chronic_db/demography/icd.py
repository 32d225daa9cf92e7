"""Causes of death as ICD-10 codes: one code, a range, a union of those, or a name with its codes."""

import re
from functools import cache

Span = tuple[int, int]  # the first and last five-character codes, numbered in order

_CODE = r"\*?([A-Z]\d\d)\.?(\d{0,2})[X*+†]?"
_PART = re.compile(rf"{_CODE}(?:\s*[-–]\s*(?:{_CODE}|(\d\d))|-)?")  # I10X and I10.- pad a three-character code
_BETWEEN = re.compile(r"\s*(?:[,;_&/]|\+(?=\s*[A-Z])|\s(?:AND|ET|Y|E)\s)\s*")


def _number(code: str, padding: str) -> int:
    """Number a code in order, after padding it to five characters: C34 is 23400 with "0", and 23499 with "9"."""
    return (ord(code[0]) - ord("A")) * 10_000 + int(code[1:].ljust(4, padding))


def _union(text: str) -> list[Span]:
    """Read a list of codes and ranges, such as "I20-I25, I50". The result is empty if any part is neither."""
    found = []
    for part in _BETWEEN.split(text.strip()):
        if not (ends := _PART.fullmatch(part)):
            return []
        first = ends[1] + ends[2]
        if ends[3]:  # as in I20-I25
            last = ends[3] + ends[4]
        elif ends[5]:  # as in I20-25
            last = first[0] + ends[5]
        else:
            last = first
        found.append((_number(first, "0"), _number(last, "9")))
    return joined(found)


@cache
def spans(cause: str) -> list[Span]:
    """Give the spans of codes that a cause covers. There are none if it gives no codes, or if it excepts some.

    The codes may be its whole text, in brackets at its end, or before its name.

    So "C34", "Lung cancer (C34)" and "C34 Lung cancer" all give [(23400, 23499)], the numbers of C34.00 and C34.99.
    """
    text = cause.upper().strip()
    # These are the words for "except" and "excluding" in English, French and German.
    if re.search(r"EXC[EL]|SAUF|OHNE|WITHOUT", text):
        return []
    in_brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]$", text)
    leading = re.findall(rf"^((?:{_PART.pattern}[,; ]*)+?)[ :.]+[^\W\d]{{2}}", text)
    return next(filter(None, map(_union, [text, *in_brackets, *(found[0] for found in leading)])), [])


def joined(some: list[Span]) -> list[Span]:
    """Sort some spans, and join those that touch or overlap."""
    found: list[Span] = []
    for first, last in sorted(some):
        if found and first <= found[-1][1] + 1:
            found[-1] = (found[-1][0], max(last, found[-1][1]))
        else:
            found.append((first, last))
    return found


def within(inner: list[Span], outer: list[Span]) -> bool:
    """Say whether `inner` has any spans, and each of them lies inside one of `outer`."""
    return bool(inner) and all(any(low <= first and last <= high for low, high in outer) for first, last in inner)


def overlap(one: list[Span], other: list[Span]) -> bool:
    return any(first <= high and low <= last for first, last in one for low, high in other)
