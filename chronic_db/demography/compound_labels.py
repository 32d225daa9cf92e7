"""Labels that hold an age among other words, such as "Population ages 00-04, female"."""

import re
from collections.abc import Iterable
from functools import lru_cache

from chronic_db.formats.grid import Grid
from chronic_db.records.labels import parse_age, sex_named_in, without_sex

_MOST_WORDS = 20  # a longer text is a note
_FEWEST_AGES = 6


@lru_cache(maxsize=4096)
def split_age(label: str) -> tuple[str, str] | None:
    """Split a label into the longest run of its words that is an age, and the rest. Give None if it has no age.

    "Population ages 00-04, female" gives ("ages 00-04", "Population female").
    """
    words = re.sub(r"[,;:](?!\d)", " ", label).split()
    if len(words) > _MOST_WORDS or not any(letter.isdecimal() for letter in label):
        return None
    runs = [(start, start + size) for size in range(len(words), 0, -1) for start in range(len(words) - size + 1)]
    for start, end in runs:
        if parse_age(age := " ".join(words[start:end])):
            return age, " ".join([*words[:start], *words[end:]])
    return None


def ages_after_common_words(labels: Iterable[str]) -> dict[str, str]:
    """Map each label to the age in it, if all such labels have the same other words. Otherwise map nothing."""
    found = {label: parts for label in labels if (parts := split_age(label))}
    if len({rest for _, rest in found.values()}) != 1:
        return {}
    return {label: age for label, (age, _) in found.items()}


def with_ages_apart(rows: Grid) -> Grid:
    """Split the first column of compound labels: it keeps the ages, and two new ones take the sexes and the rest.

    A compound label holds an age among other words, as "Population ages 00-04, female" does. A column needs several
    different ages in such labels. If none has them, the rows are given back as they are.
    """
    for place in range(len(rows[0]) if rows else 0):
        labels = {row[place] for row in rows if not row[place].replace(".", "", 1).isdigit()}
        found = {label: parts for label in labels if (parts := split_age(label))}
        if len({age for age, rest in found.values() if rest}) >= _FEWEST_AGES:
            return [_row_apart(row, place, found.get(row[place])) for row in rows]
    return rows


def _row_apart(row: list[str], place: int, parts: tuple[str, str] | None) -> list[str]:
    """Leave only the age in a row's cell at `place`, and add two cells for the sex and the label's other words.

    `parts` is the label's age and the rest of it. A row with no age, or a title alone on its line, gets two blanks.
    """
    if not parts or row.count("") == len(row) - 1:
        return [*row, "", ""]
    age, rest = parts
    return [*row[:place], age, *row[place + 1 :], sex_named_in(rest) or "", without_sex(rest)]
