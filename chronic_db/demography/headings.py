"""What one heading or title of a demographic table means."""

import re
from functools import lru_cache

from chronic_db.records.labels import Band, parse_age, sex_named_in, without_sex
from chronic_db.records.vocabulary import among_words, folded, means, pattern, says, spaced

RATES = ("qx", "mx")
MEASURES = ("qx", "ex", "Tx", "Lx", "lx", "mx", "deaths", "population")  # in the order in which words are tried

_SYMBOLS = {
    "q": "qx",
    "Q": "qx",
    "m": "mx",
    "M": "mx",
    "l": "lx",
    "L": "Lx",
    "T": "Tx",
    "t": "Tx",
    "e": "ex",
    "E": "ex",
}
_SYMBOL = re.compile(
    r"(?:^|[\s(])(?:[nN]|\d{1,2})?_?([qQmMlLTteE])[0°o]?[_ ]?(?:[xX]|\( ?[xX](?:, ?(?:[nN]|[xX] ?\+ ?[1n]))?"
    r" ?\))(?=$|[\s),])"
)
_LONGEST_HEADING = 8  # words: a longer text that mentions age or sex is about something else


@lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    """Say whether a heading names the age, year, sex, subgroup, unit or value, or give None."""
    words = spaced(heading)
    if means(words, "value"):
        return "value"
    if folded(heading) == "subgroup":
        return "subgroup"
    if len(words.split()) > _LONGEST_HEADING or measure(heading):
        return None
    for text in (heading, words):
        starts = re.match(rf"({pattern('before_age')} ?)?{pattern('age')}(?![a-z])", folded(text))
        # A heading must begin with a word for age and not be an age itself. "x" means age, but "x+n" is a group's end.
        if starts and not says(words, "not_age") and not parse_age(heading) and folded(text)[:2] != "x+":
            return "age"
    if says(words, "year") and not says(words, "birth") and not parse_age(heading):
        return "year"
    return next((name for name in ("sex", "unit") if says(words, name) or means(heading, name)), None)


@lru_cache(maxsize=4096)
def measure(heading: str) -> str | None:
    """Say which of MEASURES a heading names. Deaths "per thousand" are a rate, and people per cent are no count."""
    named = _measure_named(heading)
    if named == "deaths" and unit(heading, "mx") and not unit(heading, "deaths"):
        return None if says(heading, "per_cent") else "mx"
    return None if named == "population" and says(heading, "per_cent") else named


def _measure_named(heading: str) -> str | None:
    """Find the measure that a heading names, in words or by a symbol such as nqx.

    Letter case tells survivors (l) from person-years (L).
    """
    words, text = without_sex(spaced(heading)), " ".join(heading.split())
    if says(words, "other_measure"):
        return None
    if text in _SYMBOLS:
        # Alone, M and T may well mean male and total.
        return _SYMBOLS[text] if text not in "MT" else None
    by_words = next((name for name in MEASURES if says(words, name)), None)
    # Set a symbol apart from the words joined to it, as in qx_male, life_qx and qxMale, but leave q_x whole.
    if symbol := _SYMBOL.search(re.sub(r"_(?=[^xX])|(?<=\w\w)_|(?<=x)(?=[A-Z][a-z]*$)", " ", text)):
        by_symbol = _SYMBOLS[symbol[1]]
        # Where only letter case is at stake the words win, so "Survivors (Lx)" is lx.
        return by_words if by_words and by_symbol.lower() == by_words.lower() else by_symbol
    return "lx" if re.fullmatch(r"S ?\(x\)", text) else by_words


@lru_cache(maxsize=4096)
def unit(text: str, of: str) -> float | None:
    """Give what the measure `of` must be multiplied by, if the text says "per 1,000", "thousands" or the like.

    A rate "per 100,000" gives 0.00001, and a population "in thousands" gives 1000. With no unit, it gives None.
    """
    sizes = {"millions": 1e6, "ten_thousands": 1e4, "thousands": 1e3} if of in ("population", "deaths") else {}
    if sizes:  # The "thousand" of "per thousand" belongs to a rate, and is no count's unit.
        per_so_many = f"{pattern('per_hundred_thousand')}|{pattern('per_thousand')}"
        text = re.sub(per_so_many, " ", folded(text.replace("_", " ")))
    if of in RATES:
        if per := re.search(rf"(?<![a-z]){pattern('per')} ?(1(?:[, .]?0){{2,6}})(?!\d)", folded(text)):
            return 1 / int(re.sub(r"\D", "", per[per.lastindex or 0]))
        sizes = {"per_hundred_thousand": 1e-5, "per_thousand": 1e-3, "per_cent": 1e-2}
    return next((size for meaning, size in sizes.items() if says(text.replace("_", " "), meaning)), None)


@lru_cache(maxsize=4096)
def age_in(heading: str) -> Band | None:
    """Give the age in a heading, alone or beside a sex or a measure: "5 to 9", "POP_5", "Males 5-9", "f5_9"."""
    if age := parse_age(heading):
        return age
    bare = (
        among_words(pattern("population")).sub("", without_sex(spaced(heading)))
        if sex_named_in(heading) or measure(heading)
        else heading
    )
    # Drop a sex's letter from the front, and put a dash between two numbers that a blank parts: "f5 9" is "5-9".
    return parse_age(re.sub(r"(?<=\d) (?=\d)", "-", re.sub(r"^[mfMF][ _]?(?=\d)", "", bare).strip(" ,:_")))
