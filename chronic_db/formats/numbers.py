"""Read numbers as people write them, with decimal commas, thousands separators, and words for "missing"."""

import re
from collections.abc import Iterable

from chronic_db.errors import InputError
from chronic_db.sql_text import literal

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "#NULL!", "NULL", "null", "NaN", "nan", ".", "..", "...", "…")
# Where a number is wanted, these words also mean that it is missing.
_NO_NUMBER = re.compile(r"(?i)[-–—]|\.[a-z_]|na|n\.a\.|not applicable|not available|missing|suppressed|unreliable")
SPACERS = " \u00a0\u202f\u2009'’"
WIDE, NARROW = "０１２３４５６７８９．，－−", "0123456789.,--"
TRUTHS = {"true": 1.0, "false": 0.0}

_NARROWED = str.maketrans(WIDE, NARROW)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SURELY_A_POINT = re.compile(r"0\..*|\d+\.\d\d?")  # as in 0.125 and 81.2, where it cannot mark thousands
_NUMBER = {  # groups of three (or, in India, of two before the last), all split by the same separator
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(?P<by>[{other}{SPACERS}])(\d{{2,3}}(?P=by))*\d{{3}})([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def is_missing(text: str) -> bool:
    """Say whether text that stands where a number is wanted means that there is none."""
    if text[-1:].isdigit():  # No word for missing ends in a digit, and nearly every number does.
        return False
    return text in MISSING or bool(_NO_NUMBER.fullmatch(text))


def parse_number(text: str, mark: str) -> float | None:
    """Read text as a number whose decimal mark is `mark`, or give None. "true" is 1, and "false" is 0."""
    if text.isascii() and text.replace(mark, "", 1).isdigit():  # Most numbers are as simple as this.
        return float(text.replace(",", "."))
    # Full-width digits, as in Japanese tables, become ASCII. The pattern allows separators only between groups.
    text = text.translate(_NARROWED)
    if not _NUMBER[mark].fullmatch(text):
        return TRUTHS.get(text.lower())
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def number_sql(column: str, mark: str) -> str:
    """Give SQL that does what `parse_number` does, for a column whose every value is a number or means missing.

    It tries the value as a plain number, then with wide digits and spacers dealt with, and then as true or false.
    """
    other = {".": ",", ",": "."}[mark]
    plain = f"replace(replace({column}::varchar, '{other}', ''), ',', '.')"
    # The three ways share no step, or DuckDB would take that step for every row, though few need more than the first.
    narrowed = f"translate(trim({column}::varchar), {literal(WIDE)}, {literal(NARROW)})"
    spaced = f"translate({narrowed}, {literal(mark + other + SPACERS)}, '.')"
    truths = " ".join(f"when '{word}' then {value}" for word, value in TRUTHS.items())
    truth = f"case trim(lower({column}::varchar)) {truths} end"
    # Many rows may hold a word for missing, so those are spared the slow ways.
    is_missing = f"list_contains([{', '.join(map(literal, MISSING))}], {column}::varchar)"
    unusual = f"case when not {is_missing} then coalesce(try_cast({spaced} as double), {truth}) end"
    return f"coalesce(try_cast({plain} as double), {unusual})"


def is_code(text: str) -> bool:
    """Say whether text is a number as a study file writes one: digits, with at most a minus sign and a point."""
    return text.removeprefix("-").replace(".", "", 1).isdecimal()


def numbers_among(words: Iterable[str]) -> list[float]:
    """Give the values of the words that are numbers with a decimal point, and pass over the rest."""
    return [number for word in words if (number := parse_number(word, ".")) is not None]


def marks_shown(values: Iterable[str]) -> dict[str, str]:
    """Collect what some values show about their decimal mark, with one example for each kind of evidence.

    The key "." or "," holds a value that is a number only under that mark. The key "?" holds one that reads either way,
    such as 1,234. The key "hundreds" holds a whole number of three digits, such as would stand beside thousands.
    """
    shown: dict[str, str] = {}
    for text in values:
        if "." in shown and _SURELY_A_POINT.fullmatch(text):  # It can show nothing new, and most rates are like it.
            continue
        if _AMBIGUOUS.fullmatch(text):
            shown.setdefault("?", text)
        elif len(text) == 3 and text.isdigit():
            shown.setdefault("hundreds", text)
        elif "." in text or "," in text:
            fitting = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(fitting) == 1:
                shown.setdefault(fitting[0], text)
    return shown


def decimal_mark(column: dict[str, str], whole_file: Iterable[str], delimiter: str, place: str) -> str:
    """Decide a column's decimal mark, or refuse the column if the mark is in doubt.

    `column` is what `marks_shown` gave for it, and `whole_file` has the keys that it gave for all the file's columns.
    The column's evidence comes first, and then the file's. Failing both, the mark is a point, unless a value such as
    1.234 could well be thousands, to judge by its own separator and the file's delimiter.
    """
    if "." in column and "," in column:
        raise InputError(
            f"{place}: {column['.']} has a decimal point but {column[',']} a decimal comma. Make them agree."
        )
    for shown in (column, whole_file):
        if len(marks := set(shown) & {".", ","}) == 1:
            return marks.pop()
    # The key "?" holds a value that reads either way, and "hundreds" a whole number of three digits. A point is in
    # doubt only in a file split by semicolons, as is usual with decimal commas, or by tabs with hundreds beside it.
    doubt = column.get("?")
    if doubt and ("," in doubt or delimiter == ";" or (delimiter == "\t" and "hundreds" in column)):
        raise InputError(
            f"{place}: {doubt} could be a decimal or a number of thousands, and nothing else in the file tells."
            ' Add decimal = "." or decimal = "," to this section of the study.'
        )
    return "."
