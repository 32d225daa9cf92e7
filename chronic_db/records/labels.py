"""Read ages and sexes as publishers write them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

from chronic_db.constants import SEXES
from chronic_db.records.vocabulary import among_words, folded, means, pattern, spaced, words

OPEN = 999  # the last age of a band such as 80+
NOBODY_OLDER = 130  # a higher age is a code, for a total or for unknown

Band = tuple[int, int]  # the first and last age

OPEN_GROUP: Band = (OPEN, OPEN)  # everybody older than the other labels' ages, wherever those stop

_SEX_OF = {word: sex for sex in (*SEXES, "both") for word in words(sex)}
_SEX_IN_TEXT = among_words(
    "|".join(re.escape(word) for word in sorted(_SEX_OF, key=len, reverse=True) if word not in ("남", "여"))
)
_WORDS_FOR_PEOPLE = ("persons", "people", "all persons", "both", "ambos")  # in a title, these say nothing of sex
# The letters for men and for women, in the languages that we know. V and M are Dutch one way and Spanish the other.
_LETTERS = ("mf", "hf", "hm", "mw", "mk", "mn")
_INTERVAL = re.compile(
    r"(?!\(.*\))(?P<opens>[\[\](]) ?(?P<first>[0-9]{1,3}) ?[-,;] ?(?P<last>[0-9]{1,3}|\+?inf|\+) ?(?P<closes>[\[\])])"
)
_NOTE_NUMBER = re.compile(r"\s*(\(\w\)|\[\w{1,2}\]|(?<=\s)\d\))$")


@lru_cache(maxsize=4096)
def parse_sex(text: str) -> str | None:
    """Read a whole label as "male", "female" or "both", or give None. For a single letter, see `sexes_among`."""
    # The label loses its letter case, its accents and any footnote's number, so "Males (1)" becomes "males".
    bare = _NOTE_NUMBER.sub("", folded(text)).rstrip(".")
    return _SEX_OF.get(bare) or ("both" if means(bare, "total") else None)


def sexes_among(labels: Iterable[str], codes: Mapping[str, Sequence[str]] | None = None) -> dict[str, str]:
    """Map each label of one column that is a sex to "male", "female" or "both".

    A letter's meaning depends on the others: M is a man beside F, and a woman (mujer, mulher) beside H. `codes` lists
    the study's own codes for each sex, and these come first.
    """
    stated = {_as_code(code): sex for sex, listed in (codes or {}).items() for code in listed}
    bare = {label: _as_code(label) for label in labels}
    # Each pair in `_LETTERS` is one language's letters for men and women, and the first that fits is used. V is in no
    # pair, so it leaves the letters unread: V and M are Dutch one way and Spanish the other. N is Finnish for women
    # beside M alone, and is otherwise taken for "not stated".
    letters = {text for text in bare.values() if text not in stated} & set("".join(_LETTERS) + "v")
    if letters != {"m", "n"}:
        letters -= {"n"}
    for pair in _LETTERS:
        if letters <= set(pair):
            stated = dict(zip(pair, SEXES)) | stated
            break
    sexes = {label: stated.get(text) or parse_sex(label) or _coded_word(label) for label, text in bare.items()}
    return {label: sex for label, sex in sexes.items() if sex}


def _as_code(label: str) -> str:
    """Give a label in the form in which codes are compared, so that "1.0" matches "1", and "M." matches "m"."""
    return folded(label).removesuffix(".0").rstrip(".")


def _coded_word(label: str) -> str | None:
    """Give the sex in a label that has more than the word, such as "1 Men" or "Sexe masculin", or None.

    A label of more than two words counts only if it means both sexes.
    """
    named = sex_named_in(label)
    return named if len(label.split()) == 2 or named == "both" else None


@lru_cache(maxsize=4096)
def sex_named_in(text: str) -> str | None:
    """Give the sex that a title or heading names, or None unless it names exactly one."""
    found = _SEX_IN_TEXT.findall(folded(spaced(text)))
    named = {_SEX_OF[word] for word in found if word not in _WORDS_FOR_PEOPLE}
    return parse_sex(text) or (named.pop() if len(named) == 1 else None)


def without_sex(text: str) -> str:
    """Give text in lower case, without accents or words for a sex, so that "Deaths (Male)" becomes "deaths"."""
    return _SEX_IN_TEXT.sub("", folded(text)).strip(" -–_,()")


@cache
def _age_forms() -> dict[str, re.Pattern[str]]:
    """Give a pattern for each way to write an age.

    They match labels that have lost their blanks and words for years. In order, the forms are those of "40", "40-44",
    "40 to under 45", "85+", ">=85", "under 5" and the Japanese "5未満". `pattern` gives the words for each part in all
    known languages.
    """
    age = r"(?P<first>[0-9]{1,3})"
    other = r"(?P<last>[0-9]{1,3})"
    forms = {
        "single": rf"{age}(?:[.,][0-9]*)?",
        "band": f"{age}{pattern('to')}{other}",
        "band_below": f"{age}{pattern('to_under')}{other}{pattern('under_after')}?",
        "from": f"{age}{pattern('and_over')}",
        "at_least": f"{pattern('at_least')}{age}",
        "below": f"{pattern('under')}{age}",
        "below_after": f"{age}{pattern('under_after')}",
    }
    return {form: re.compile(text.replace(" ", "")) for form, text in forms.items()}


@lru_cache(maxsize=4096)
def parse_age(text: str) -> Band | None:
    """Give the first and last whole years of an age or a band, such as "40-44" or "85+", or None if it is neither.

    A band with no end has `OPEN` as its last age. An age after "under" is not in the band, so "under 5" is 0 to 4.
    """
    text = text.strip("'")  # which some publishers add, to keep a spreadsheet from reading 1-19 as a date
    if means(text, "first_year"):
        return 0, 0
    if interval := _INTERVAL.fullmatch(folded(text)):
        return _interval(interval)
    # A footnote's number goes, as in "85+ (1)", and the "one" of "under one year" or "un an" becomes a digit.
    unmarked = _NOTE_NUMBER.sub("", folded(text)).replace(" one ", " 1 ").replace("un an", "1 an")
    # Brackets round a band go, as in "(40-44)". A short number in brackets, such as "(99)", is not read as an age.
    if len(unmarked) > len("(99)") and unmarked[0] in "[(" and unmarked[-1] in "])":
        unmarked = unmarked[1:-1]
    # Words for years go, and so do the prefixes of codes such as Eurostat's "Y40-44" and "Y_GE85".
    bare = among_words(pattern("years")).sub("", re.sub(r"^(y_?|years|age_)(?=\d|ge|lt)", "", unmarked))
    for form, expression in _age_forms().items():
        if match := expression.fullmatch(bare.replace(" ", "")):
            first = int(match["first"])
            last = int(match.groupdict().get("last") or first)
            if form in ("from", "at_least"):
                last = OPEN
            elif form.startswith("below"):
                first, last = 0, first - 1
            elif form == "band_below":
                last -= 1
            return (first, last) if first <= last else None
    return None


def _interval(match: re.Match[str]) -> Band | None:
    """Give the whole years in an interval that is written as in mathematics, or None if there are none.

    A bracket that is round or turned outwards leaves its end out, so [60,65) and (59,64] are both 60 to 64.
    """
    first = int(match["first"])
    if match["opens"] != "[":
        first += 1
    if not match["last"].isdecimal():
        last = OPEN
    elif match["closes"] == "]":
        last = int(match["last"])
    else:
        last = int(match["last"]) - 1
    return (first, last) if first <= last else None


def separated(bands: Iterable[Band]) -> dict[Band, Band]:
    """Map each band, as it was written, to the first and last whole years that it holds.

    Where bands touch (60-65, 65-70), the second number is the birthday that ends the band, and is not in it. The last
    band has nothing to touch, so it is read as all the others are.
    """
    written = set(bands)
    wide = sorted(band for band in written if band[0] < band[1])
    starts = {first for first, _ in wide}
    # A band that has a narrower band within it, ending sooner, is a subtotal and says nothing of how bands meet.
    subtotals = {
        band for band in wide if any(band[0] <= first and last < band[1] for first, last in written if first < last)
    }
    wide = [band for band in wide if band not in subtotals]
    touching = {band for band in wide if band[1] in starts}
    if touching and not any(last + 1 in starts for _, last in set(wide) - touching):
        touching = {band for band in wide if band[1] != OPEN}
    return {band: (band[0], band[1] - 1) if band in touching else band for band in written}


def parse_ages(labels: Iterable[str]) -> dict[str, Band]:
    """Map each label of one column that is an age to its first and last whole years."""
    written = {label: age for label in labels if (age := parse_age(label))}
    years = separated(written.values())
    return {label: years[band] for label, band in written.items()}


def age_label(first: int, last: int) -> str:
    """Write a band of ages as "85+", "40" or "40-44"."""
    if last == OPEN:
        return f"{first}+"
    if first == last:
        return str(first)
    return f"{first}-{last}"
