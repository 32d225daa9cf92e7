"""Years, ranges of years and dates, as tables write them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from chronic_db.records.vocabulary import folded, month_named, says

Period = tuple[int, int]

YEAR_START, MID_YEAR, YEAR_END = "year_start", "mid_year", "year_end"
_YEAR = r"(?<!\d)(?P<first>1[6-9]\d\d|2[01]\d\d)"
# A colon, or a word in any of several languages, makes a range only before a whole year: "2019 au 31 décembre" is none.
_UNTIL = r":(?=\d{4})|(?:through|a|al|au|ate|bis|tot|till?)(?=\s*\d{4})"
_RANGE = rf"{_YEAR}(?:\.0|\+|\s*(?:-|–|/|~|to|{_UNTIL})\s*(?P<last>\d{{4}}|\d\d))?(?!\d)"
_AFTER = r"(?: ?(?:年|년|jj00|[pre]|\(\w{1,2}\)|\[\w\]))?"  # "year", or a flag
_DAY = r"\d\d?[^\s\d]{0,2}"  # as in 1, 1st or 1er. A year is no day, so "2016 to 2018" is no date.
_DATES = (
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]\d\d?(?:[ t]00:00:00)?",
    rf"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.]{_YEAR}",
    rf"{_YEAR}(?:\. ?|-?m)(?P<month>0[1-9]|1[0-2])",
    rf"{_YEAR}[- ]?[kq](?P<quarter>[1-4])",
    rf"(?:{_DAY} (?:de )?(?P<name>[a-z]+)\.?,? (?:de )?|[a-z]+ \d\d?, |mid.){_YEAR}",
)
_LONGEST_YEAR_LABEL = 4  # words, as in "2006 census"
_JULY = 7
_LONGEST = 10  # years: 2005-03 is a month, and not a period that ends in 2103


@lru_cache(maxsize=4096)
def period(text: str, whole: bool = True) -> Period | None:
    """Give the first and last years that a cell holds; or, without `whole`, those named anywhere in a title."""
    # The date after "last modified" is that of the file, and not of its figures.
    bare = folded(text).split("last modified")[0]
    for form in _DATES:
        if date := re.fullmatch(form, bare):
            return int(date["first"]), int(date["first"])
    found = re.fullmatch(f"y?{_RANGE}{_AFTER}", bare) if whole else re.search(_RANGE, bare)
    if not found:
        return None
    first, last = int(found["first"]), int(found["last"] or found["first"])
    # Two digits end a range, as in 2016-18 or 1998-02; but in 2005-03 they are a month, as no period is so long.
    if last < 100:
        ahead = (last - first) % 100
        last = first + ahead if ahead <= _LONGEST or last > 12 else first
    return first, max(first, last)


def year_in(cell: str) -> Period | None:
    """Give the years of a cell in a column of years, where a few words may stand beside them."""
    if len(cell.split()) > _LONGEST_YEAR_LABEL:
        return period(cell)
    return period(cell) or period(cell, whole=False)


def without_year(heading: str) -> str:
    """Remove the year from a heading, so that POPESTIMATE2016 becomes POPESTIMATE."""
    return re.sub(_YEAR, "", heading).strip(" -_.,()")


@lru_cache(maxsize=4096)
def month(text: str) -> int | None:
    """Give the month of a cell that holds a date. A quarter is counted on its first day."""
    for form in _DATES:
        if date := re.fullmatch(form, folded(text)):
            parts = date.groupdict()
            if parts.get("quarter"):
                return 3 * int(parts["quarter"]) - 2
            return int(parts["month"]) if parts.get("month") else month_named(parts.get("name") or "")
    return None


@lru_cache(maxsize=4096)
def moment(text: str) -> str | None:
    """Give MID_YEAR or YEAR_END, if the text says that people are counted then."""
    if month(text) == _JULY and not re.search(r"\d+[-/.]\d+[-/.]\d+", text):  # a whole date is judged by its day too
        return MID_YEAR
    if re.search(r"\d{4}-(07-01|06-30)|(?<!\d)(0?1[./]0?7|30[./]0?6)[./]\d{4}", text) or says(text, MID_YEAR):
        return MID_YEAR
    return YEAR_END if re.search(r"\d{4}-12-31", text) or says(text, YEAR_END) else None


def period_label(years: Period | None) -> str:
    """Write a period as "2019" or "2016-2018", and no period as nothing."""
    if years is None:
        return ""
    first, last = years
    return str(first) if first == last else f"{first}-{last}"


def years_label(years: Iterable[int]) -> str:
    """Write some years, with those that follow one another as one range: "2006-2016, 2019"."""
    runs: list[Period] = []
    for year in sorted(years):
        if runs and runs[-1][1] == year - 1:
            runs[-1] = (runs[-1][0], year)
        else:
            runs.append((year, year))
    return ", ".join(map(period_label, runs))
