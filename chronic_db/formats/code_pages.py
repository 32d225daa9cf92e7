"""Tell the code page of text that is not UTF-8.

charset-normalizer says which pages give readable text, and ranks them. A table has few words, so it often finds
several alike. A page of a non-Latin script must then also give whole words, in letters that are in everyday use.
"""

import re

NAMES = {
    "cp1252": "Windows Western",
    "cp1250": "Windows Central European",
    "cp1254": "Windows Turkish",
    "cp1257": "Windows Baltic",
    "cp1251": "Windows Cyrillic",
    "cp1253": "Windows Greek",
    "cp932": "Shift-JIS",
    "cp949": "Korean",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
}
_WESTERN = "cp1252"
# The bytes of each script's everyday letters. For Japanese, Korean and Chinese, they are the national standard's first
# level, which is also what tells the three apart.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp932": rb"[\x82\x83\x88-\x98].",
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6].",
    "cp1251": rb"[\xc0-\xff]",
    "cp1253": rb"[\xb6-\xfe]",
}
_NEARLY_ALL = 0.9
_FEWEST_LETTERS = 2  # different ones: a single letter could be of any script
_MOST_LINES = 2000


def likeliest(block: bytes) -> str:
    """Give the code page in which some bytes were most likely written. It is Western unless another fits better.

    The library is shown only the lines that are not plain ASCII, and ranks the pages that make them readable. A
    non-Latin page (a key of `_EVERYDAY`) wins if it gives real words. Another Latin page wins only if the Western one
    is unreadable, and it makes letters of bytes that the Western one does not.
    """
    from charset_normalizer import from_bytes

    lines = block.splitlines()
    if len(lines) > _MOST_LINES:
        lines = lines[1:-1]  # a block from within a file may start and end in the middle of a letter
    sample = b"\n".join(list(dict.fromkeys(line for line in lines if not line.isascii()))[:_MOST_LINES])
    matches = from_bytes(sample, cp_isolation=list(NAMES), preemptive_behaviour=False, enable_fallback=False)
    readable = [name for match in matches for name in match.could_be_from_charset if name in NAMES]
    for name in _EVERYDAY:
        if name in readable and _has_words(sample.decode(name), name):
            if name == "cp1251" and "cp1253" in readable[: readable.index(name)]:
                continue  # the two alphabets share their bytes, so the library's order stands
            return name
    latin = [name for name in readable if name not in _EVERYDAY]
    if latin and _WESTERN not in latin and _has_letters(sample, latin[0]):
        return latin[0]
    return _WESTERN


def _has_words(text: str, name: str) -> bool:
    """Say whether text that was decoded by the code page `name` has real words of that page's script.

    Accented Western text often decodes in another script too, but then as odd letters amid Latin words. So most of the
    non-ASCII letters must stand apart from Latin ones, and nearly all must be in everyday use. One letter alone,
    however often it comes, could be of any script.
    """
    # Each run of non-ASCII letters comes with the Latin letter, if any, that touches it on either side. The
    # one on its right is only looked at, since it may be on the left of the next run too.
    runs = re.findall(r"([A-Za-z]?)([^\W\d\x00-\x7f]+)(?=([A-Za-z]?))", text)
    letters = [letter for _, run, _ in runs for letter in run]
    shortest = 2 if name.startswith("cp125") else 1  # In Cyrillic or Greek, a one-letter word proves nothing.
    in_words = [letter for left, run, right in runs if not (left or right) and len(run) >= shortest for letter in run]
    everyday = [letter for letter in letters if re.fullmatch(_EVERYDAY[name], letter.encode(name), re.DOTALL)]
    return (
        len(set(in_words)) >= _FEWEST_LETTERS
        and len(in_words) > len(letters) / 2
        and len(everyday) >= _NEARLY_ALL * len(letters)
    )


def _has_letters(sample: bytes, name: str) -> bool:
    """Say whether the code page `name` makes a letter of any byte that is no letter in the Western page."""
    non_ascii = bytes(set(sample) - set(range(128)))
    as_western, as_named = (non_ascii.decode(page, "replace") for page in (_WESTERN, name))
    return any(named.isalpha() and not western.isalpha() for named, western in zip(as_named, as_western))
