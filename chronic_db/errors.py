"""Failures that a user is told about in words, each with its exit status."""

import json
from collections.abc import Iterable

BACKSLASH_ADVICE = (
    "Between double quotation marks, a backslash starts an escape, such as \\n or \\t. Write paths with"
    " forward slashes,"
    ' which Windows takes too: "data/survey.csv".'
)


class ChronicDbError(Exception):
    """A fault of ours, such as a failed accounting check."""

    status = 1


class NotConverged(ChronicDbError):
    """A fit ran out of steps. In a replicate that is counted; in the survey itself it stops the build."""

    def __init__(self, what: str) -> None:
        super().__init__(f"The fit of {what} did not converge, so nothing was published. Please report this.")


class InputError(ChronicDbError):
    """A problem in the command, the study or an input. The message names the place, the cause and the way out."""

    status = 2


class StrictError(ChronicDbError):
    """A strict build met a warning, and published nothing."""

    status = 3


class BusyError(ChronicDbError):
    """Another build, or a client that is writing, holds the database."""

    status = 4


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """' Did you mean X?' for the nearest known name, or nothing if none is near."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(wrong.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]}?" if nearest else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """A short comma-separated list for a message."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def counted(number: int, noun: str) -> str:
    """Such as "1 wave" or "9 waves"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def quoted(text: str) -> str:
    """Put text in double quotation marks, as it would be written in a study file.

    JSON writes text as TOML does, except that TOML needs the character DEL escaped.
    """
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
