"""Look words up in vocabulary.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

from chronic_db.formats.spelling import plain

_ACCENTS = re.compile("[\u0300-\u036f]")
_NOTE_MARKS = re.compile("[¹²³⁴⁵⁶⁷⁸⁹⁾⁽*†]")


def _unaccented(text: str) -> str:
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text)))


@lru_cache(maxsize=2**14)
def folded(text: str) -> str:
    """Without letter case, accents or the marks of footnotes."""
    return _unaccented(plain(_NOTE_MARKS.sub("", text)))


def spaced(name: str) -> str:
    """ "PopMale", "POP_0" and "Year1", as separate words."""
    return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z\d])|(?<=[A-Z]{3})(?=\d)", " ", name)


@cache
def _document() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def _by_meaning() -> dict[str, str]:
    return {meaning: "|".join(languages.values()) for meaning, languages in _document().items()}


def month_named(word: str) -> int | None:
    lines = _document()["months"].items()
    return next((int(number) for number, line in lines if re.fullmatch(line, folded(word))), None)


def words(meaning: str) -> list[str]:
    """For a meaning that lists plain words: each with its accents, and without."""
    listed = _by_meaning()[meaning].split("|")
    return list(dict.fromkeys([*listed, *map(folded, listed)]))


@cache
def pattern(meaning: str) -> str:
    """A regular expression for folded text."""
    return f"(?:{_unaccented(_by_meaning()[meaning])})"


@cache
def among_words(expression: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])(?:{expression})(?![a-z])")


@lru_cache(maxsize=2**16)
def says(text: str, meaning: str) -> bool:
    """Whether any part of the text has the meaning."""
    return bool(among_words(pattern(meaning)).search(folded(text)))


@lru_cache(maxsize=2**16)
def means(text: str, meaning: str) -> bool:
    """Whether the whole text has it."""
    return bool(among_words(pattern(meaning)).fullmatch(folded(text).rstrip(".:")))
