"""What each wave's reported ages really stand for: top codes, and bands known only by their first age."""

import numpy as np

from chronic_db.constants import OLDEST, YOUNGEST_BEYOND
from chronic_db.errors import InputError
from chronic_db.records.labels import OPEN
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import Wave

_AGES_COMPARED = 3  # A pile at the oldest age is judged against the mean of this many ages just below it.
_PILE_OF_WEIGHT = 2  # A pile has more than this many times their weight.
_PILE_OF_PEOPLE = 1.5  # It also has more than this many times their people,
_BY_CHANCE = 10  # plus this many, since the count of a handful of old people varies much by chance.
_GAP = 4  # A few ages that are more than this many years above the rest are codes, for "refused" or the like.
_BAND_WIDTHS = (10, 5)
# An age outside the modelled ones is used if this share of its weight answered. Otherwise only some people were asked.
_MOSTLY_ANSWERED = 0.75


def write_reported_spans(workspace: Workspace, study: Study, number: int, place: str, reported: list[Row]) -> None:
    """Write to `reported_span` the last age that each usable age of one wave really stands for.

    `reported` has a row for each age in the wave with this `number`: its `age` and `last_age`, its summed `weight`,
    whether any of its people are `kept` for the models, and the weighted share who `answered` about the conditions. An
    age is usable if its people are kept, or if it is an adult age outside the modelled ones at which most people
    answered. A top code, such as 85 for everybody of 85 or more, runs to OLDEST. `place` names the wave in errors.
    """
    wave = study.survey[number]
    last_modelled = study.age_span[1]
    ages = _without_codes([row for row in reported if row["age"] <= OLDEST and row["weight"]])
    oldest = ages[-1]
    top_age = _top_age(workspace, wave, place, ages, last_modelled)
    width = _band_width([row for row in reported if row["kept"]])
    if width > 1 and (study.cohort or study.has_surface):
        message = f"Its ages are all multiples of {width}, and were read as {width}-year bands."
        workspace.note("age_bands", wave.name, message)
    spans = []
    for row in reported:
        in_range = YOUNGEST_BEYOND <= row["age"] <= min(oldest["age"], top_age)
        mostly_answered = (row["answered"] or 0) >= _MOSTLY_ANSWERED
        if not row["kept"] and not (in_range and mostly_answered):
            continue
        last_age = row["last_age"]
        if width > 1 and row["age"] == last_age:  # It is the first age of a band.
            last_age = row["age"] // width * width + width - 1
            if row["kept"]:
                last_age = min(last_age, last_modelled)
            elif row is oldest:
                last_age = OLDEST
        last_age = OLDEST if row["age"] == top_age else min(last_age, OLDEST)
        spans.append({"wave_id": number, "age": row["age"], "reported_last": row["last_age"], "last_age": last_age})
    workspace.write("reported_span", spans)


def _without_codes(ages: list[Row]) -> list[Row]:
    """Drop the highest few of a wave's ordered ages if they are codes, such as 98 and 99 after 84 and 85.

    They are taken for codes if a wide gap parts them from two consecutive years of age.
    """
    first_suspect = max(len(ages) - _AGES_COMPARED, 2)
    for place in range(first_suspect, len(ages)):
        gap = ages[place]["age"] - ages[place - 1]["age"]
        gap_before = ages[place - 1]["age"] - ages[place - 2]["age"]
        if gap_before == 1 and gap > _GAP:
            return ages[:place]
    return ages


def _band_width(kept: list[Row]) -> int:
    """Give the width of the bands that a wave's ages stand for: 10 or 5 if all are multiples of that, or else 1."""
    for width in _BAND_WIDTHS:
        if len(kept) > 1 and all(row["age"] == row["last_age"] and row["age"] % width == 0 for row in kept):
            return width
    return 1


def _top_age(workspace: Workspace, wave: Wave, place: str, ages: list[Row], last_modelled: int) -> int:
    """Give a wave's top code, which is the age at which it records everybody older too, or OPEN if it has none.

    Unless the study states it, it shows as a pile of people at the oldest of `ages`, which are the wave's rows by age,
    youngest first. A top code among the modelled ages stops the build. OPEN is a number above every real age.
    """
    top = ages[-1]
    below = ages[-1 - _AGES_COMPARED : -1]
    if wave.top_age is not None:
        top_age = wave.top_age
    elif _is_a_pile(top, below, wave.aggregated):
        top_age = top["age"]
    else:
        top_age = OPEN
    if top_age <= last_modelled:
        raise InputError(
            f"{place}: age {top_age} {'is' if wave.top_age else 'looks'} top-coded, standing for everybody older too."
            f" End `ages` at {top_age - 1} or before. If it is not top-coded, give the wave top_age = 120."
        )
    ends_in_single_years = bool(below) and top["age"] - below[-1]["age"] == 1
    if wave.top_age is None and ends_in_single_years and top["last_age"] < last_modelled:
        message = (
            f"Its oldest age is {top['last_age']}, and the study models to {last_modelled}. If that age is top-coded,"
            " end `ages` before it."
        )
        workspace.warn("oldest_age", wave.name, message)
    return top_age


def _is_a_pile(top: Row, below: list[Row], aggregated: bool) -> bool:
    """Say whether the oldest age is a single year with far more weight and people than the ages just `below` it.

    Such a pile suggests that everybody older was recorded at that age. Each row has one age's summed survey `weight`
    and its count of `people`. An aggregated wave, whose records are groups of people, is judged by its weight alone.
    """
    if top["age"] != top["last_age"] or len(below) < _AGES_COMPARED:
        return False
    usual_weight = np.mean([row["weight"] for row in below])
    is_heavy = bool(top["weight"] > _PILE_OF_WEIGHT * usual_weight)
    if not is_heavy or aggregated:
        return is_heavy
    usual_people = np.mean([row["people"] for row in below])
    return bool(top["people"] > _BY_CHANCE + _PILE_OF_PEOPLE * usual_people)
