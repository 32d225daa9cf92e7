"""What each wave's reported ages really stand for: top codes, and bands known only by their first age."""

import numpy as np

from chronic_db.constants import OLDEST, YOUNGEST_BEYOND
from chronic_db.errors import InputError
from chronic_db.records.labels import OPEN
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave

_AGES_COMPARED = 3  # a pile at the top is judged against this many ages just below it
_PILE_OF_WEIGHT = 2  # times theirs
_PILE_OF_PEOPLE, _BY_CHANCE = 1.5, 10  # times theirs, plus as many as a handful of old people could be by chance
_GAP = 4  # years: a few ages further than this above the rest are codes, for "refused" or the like
_BAND_WIDTHS = (10, 5)
_MOSTLY_ANSWERED = 0.75  # of the weight at an age outside the modelled ones; below it, only some were asked


def write_reported_spans(workspace: Workspace, study: Study, number: int, place: str, reported: list[Row]) -> None:
    """`reported` is one wave's rows of the query reported_age."""
    wave, last = study.survey[number], study.age_span[1]
    ages = _without_codes([row for row in reported if row["age"] <= OLDEST and row["weight"]])
    top_age = _top_age(workspace, wave, place, ages, last)
    width = _band_width([row for row in reported if row["kept"]])
    if width > 1 and (study.cohort or study.has_surface):
        message = f"Its ages are all multiples of {width}, and were read as {width}-year bands."
        workspace.note("age_bands", wave.name, message)
    spans = []
    for row in reported:
        in_range = YOUNGEST_BEYOND <= row["age"] <= min(ages[-1]["age"], top_age)
        if not row["kept"] and not (in_range and (row["answered"] or 0) >= _MOSTLY_ANSWERED):
            continue
        last_age = row["last_age"]
        if width > 1 and row["age"] == last_age:
            last_age = row["age"] // width * width + width - 1
            last_age = min(last_age, last) if row["kept"] else OLDEST if row is ages[-1] else last_age
        last_age = OLDEST if row["age"] == top_age else min(last_age, OLDEST)
        spans.append({"wave_id": number, "age": row["age"], "reported_last": row["last_age"], "last_age": last_age})
    workspace.write("reported_span", spans)


def _without_codes(ages: list[Row]) -> list[Row]:
    for place in range(max(len(ages) - _AGES_COMPARED, 2), len(ages)):
        earlier, before, after = (row["age"] for row in ages[place - 2 : place + 1])
        if before - earlier == 1 and after - before > _GAP:
            return ages[:place]
    return ages


def _band_width(kept: list[Row]) -> int:
    """Ages that come only in fives or tens are the first ages of bands."""
    for width in _BAND_WIDTHS:
        if len(kept) > 1 and all(row["age"] == row["last_age"] and row["age"] % width == 0 for row in kept):
            return width
    return 1


def _top_age(workspace: Workspace, wave: Wave, place: str, ages: list[Row], last: int) -> int:
    """Surveys record everybody past some age as that age, and it shows as a pile. OPEN if there is none."""
    top, below = ages[-1], ages[-1 - _AGES_COMPARED : -1]
    piled = (
        top["age"] == top["last_age"]
        and len(below) == _AGES_COMPARED
        and top["weight"] > _PILE_OF_WEIGHT * np.mean([row["weight"] for row in below])
        and (
            wave.aggregated or top["people"] > _BY_CHANCE + _PILE_OF_PEOPLE * np.mean([row["people"] for row in below])
        )
    )
    top_age: int = wave.top_age if wave.top_age is not None else top["age"] if piled else OPEN
    if top_age <= last:
        raise InputError(
            f"{place}: age {top_age} {'is' if wave.top_age else 'looks'} top-coded, standing for everybody older too."
            f" End `ages` at {top_age - 1} or before. If it is not top-coded, give the wave top_age = 120."
        )
    if wave.top_age is None and below and top["age"] - below[-1]["age"] == 1 and top["last_age"] < last:
        message = (
            f"Its oldest age is {top['last_age']}, and the study models to {last}. If that age is top-coded, end"
            " `ages` before it."
        )
        workspace.warn("oldest_age", wave.name, message)
    return top_age
