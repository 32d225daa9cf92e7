"""Put text into the form in which it is compared, whatever its letter case and spacing."""

import unicodedata
from contextlib import suppress
from functools import lru_cache


def plain(text: str) -> str:
    """Give text in lower case, with single blanks, and with wide or joined characters in their ordinary forms."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(name: str) -> str:
    """Give the key by which column names are matched, which ignores letter case and spacing."""
    return " ".join(name.split()).casefold()


def decoded(text: bytes) -> str:
    """Decode bytes as UTF-8, or failing that as Western text."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


@lru_cache(maxsize=2**14)
def mended(text: str) -> str:
    """Repair UTF-8 that was read as Western text, such as "EspaÃ±a", and leave other text as it is.

    This is safe because real Western text is hardly ever valid UTF-8.
    """
    if text.isascii():
        return text
    for encoding in ("cp1252", "latin1"):
        with suppress(UnicodeError):
            return text.encode(encoding).decode()
    return text
