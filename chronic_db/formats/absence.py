"""Write SQL that turns the words and codes for "unknown" into nulls, alike for every format and engine."""

from collections.abc import Collection

from chronic_db.formats.numbers import MISSING, numbers_among
from chronic_db.sql_text import literal


def known_number(value: str, missing: list[str]) -> str:
    """Wrap the SQL for a number so that it is null where it equals one of the numeric codes in `missing`."""
    for code in numbers_among(missing):
        value = f"nullif({value}, {code})"
    return value


def known_text(text: str, missing: list[str], looked_for: Collection[str] = (), value: str = "") -> str:
    """Give SQL that is null where the SQL `text` means unknown, and is otherwise `value` (by default, the text).

    Text means unknown if it is a usual word such as NA, or one of the study's `missing` codes; the code 9 may also be
    spelt 9.0 or 9.00. A usual word is kept if it is in `looked_for`, the words that the study compares the text with.
    """
    text = f"coalesce({text}, '')" if "" in looked_for else text
    spellings = [
        spelling
        for code in numbers_among(missing)
        for spelling in (f"{code:g}", f"{code:.1f}", f"{code:.2f}")
        if float(spelling) == code
    ]
    absent = dict.fromkeys([*(word for word in MISSING if word not in looked_for), *missing, *spellings])
    return f"case when {text} not in ({', '.join(map(literal, absent))}) then {value or text} end"
