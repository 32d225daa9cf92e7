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
    """Give text without its letter case, accents or marks of footnotes, as the vocabulary matches it."""
    return _unaccented(plain(_NOTE_MARKS.sub("", text)))


def spaced(name: str) -> str:
    """Split a name such as "PopMale", "POP_0" or "Year1" into separate words.

    These become "Pop Male", "POP 0" and "Year 1". It takes two small letters or three capitals to end a word, so a code
    such as "Y40" stays whole.
    """
    return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z\d])|(?<=[A-Z]{3})(?=\d)", " ", name)


@cache
def _document() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def _by_meaning() -> dict[str, str]:
    """Give each meaning's alternatives in all languages, joined by |."""
    return {meaning: "|".join(languages.values()) for meaning, languages in _document().items()}


def month_named(word: str) -> int | None:
    """Give the number of the month that a word names, in any known language, or None."""
    lines = _document()["months"].items()
    return next((int(number) for number, line in lines if re.fullmatch(line, folded(word))), None)


def words(meaning: str) -> list[str]:
    """List the words for a meaning, both with their accents and without.

    A meaning is an entry of vocabulary.toml, such as "male". This one must hold plain words, not patterns.
    """
    listed = _by_meaning()[meaning].split("|")
    return list(dict.fromkeys([*listed, *map(folded, listed)]))


@cache
def pattern(meaning: str) -> str:
    """Give a regular expression for the words of an entry of vocabulary.toml, such as "and_over", in all languages.

    It is for text that `folded` has put in lower case and stripped of accents.
    """
    return f"(?:{_unaccented(_by_meaning()[meaning])})"


@cache
def among_words(expression: str) -> re.Pattern[str]:
    """Compile an expression so that it matches only where no Latin letter touches it on either side."""
    return re.compile(f"(?<![a-z])(?:{expression})(?![a-z])")


@lru_cache(maxsize=2**16)
def says(text: str, meaning: str) -> bool:
    """Say whether the text holds, in any language, a word of the entry `meaning` in vocabulary.toml."""
    return bool(among_words(pattern(meaning)).search(folded(text)))


@lru_cache(maxsize=2**16)
def means(text: str, meaning: str) -> bool:
    """Say whether the whole text, less a final stop or colon, is a word of the entry `meaning` in vocabulary.toml."""
    return bool(among_words(pattern(meaning)).fullmatch(folded(text).rstrip(".:")))
