"""Text for people and programs. Results go to standard output, everything else to standard error."""

import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from io import TextIOWrapper
from typing import Any, TextIO

from chronic_db.constants import UNDERMINING

_MOST_FINDINGS = 20  # of each severity


def printable(text: str) -> str:
    """Spell out control characters, since users' text must not drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def as_a_file(stream: TextIO) -> None:
    """Make a stream write text that is to be saved. Windows would use its own code page, and double the lines' ends."""
    if isinstance(stream, TextIOWrapper):
        stream.reconfigure(encoding="utf-8", newline="")


def say(text: str = "") -> None:
    """Print a result to standard output, with control characters spelt out."""
    print(printable(text))


def tell(text: str) -> None:
    """Print a warning or an error to standard error, with control characters spelt out."""
    print(printable(text), file=sys.stderr)


def _plain(value: Any) -> Any:
    """Turn a value into one that JSON can hold, with null for a number that is not finite."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def print_json(value: object) -> None:
    print(json.dumps(_plain(value), default=str, indent=2))


def _cell(value: object) -> str:
    """Write a value for one line of a table. A float gets six figures, or all its whole digits if it is large."""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    if value is None:
        return ""
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    return str(value).replace("\n", " ")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Print every row and column in full: nothing is cut to fit the terminal."""
    rows = list(rows)
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(len(row[place]) for row in cells) for place in range(len(header))]
    numeric = [any(isinstance(row[place], int | float | Decimal) for row in rows) for place in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = (cell.rjust(width) if right else cell.ljust(width) for cell, width, right in zip(row, widths, numeric))
        say(indent + "  ".join(padded).rstrip())


def print_rows(rows: Sequence[Mapping[str, object]], indent: str = "") -> None:
    if rows:
        print_table(list(rows[0]), (list(row.values()) for row in rows), indent)


def undermining(findings: Sequence[Mapping[str, str]]) -> list[Mapping[str, str]]:
    """Pick the warnings that put the headlines in doubt, unless the study accepts them."""
    warnings = (one for one in findings if one["severity"] == "warning" and not one.get("accepted"))
    return [one for one in warnings if one["check"] in UNDERMINING]


def tell_findings(findings: Sequence[Mapping[str, str]], notes: bool = True) -> None:
    """Print a build's findings, which are its warnings and, if `notes` is true, its notes.

    The gravest are the warnings that an input may have been misread. They are never cut short, and come last so that
    they stand just above the results.
    """
    gravest = undermining(findings)
    for severity in ("note", "warning") if notes else ("warning",):
        chosen = [finding for finding in findings if finding["severity"] == severity and finding not in gravest]
        for finding in chosen[:_MOST_FINDINGS]:
            _tell_finding(finding)
        if len(chosen) > _MOST_FINDINGS:
            tell(f"{severity}: and {len(chosen) - _MOST_FINDINGS} more, in the report and the relation `finding`.")
    for finding in gravest:
        _tell_finding(finding)


def _tell_finding(finding: Mapping[str, str]) -> None:
    """Print one note or warning. A warning ends with its code, by which the study's `accept` can allow it."""
    line = f"{finding['severity']}: {finding['place']}: {finding['message']}"
    if finding["severity"] == "warning":
        line += f" [{finding['check']}, accepted]" if finding.get("accepted") else f" [{finding['check']}]"
    tell(line)
