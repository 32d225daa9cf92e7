"""Ages at onset that come in bands, as public files give them to protect their respondents.

An onset "in the last five years" cannot be told from a band. One "since the start of a band" can, exactly. So each
point looks back to the start of the band that is nearest to five years ago, and the surface is asked about that age.
"""

from itertools import groupby, pairwise
from statistics import mode

import numpy as np

from chronic_db.constants import RECALL_YEARS
from chronic_db.records.age_labels import likeliest_kind, years_past_first
from chronic_db.states import Arrays, Floats
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

_NARROWEST = 3  # years: ages closer together than this are single years
_NEARLY_ALL = 0.9  # of the cases must give an age with no such neighbour
_FEWEST_BANDS = 3  # different answers, for them to be read as bands
_CASES_IN_A_BAND = 4  # on average: with fewer, single years lie apart by chance
# Where ages at onset are rounded, about as many people are younger than the age that they give as are just that age.
_YOUNGER_IF_ROUNDED = 0.3  # so more than this many younger, for each who is just that age, shows rounding
_SLIPS = 3  # people who may be younger than the age that they give by mere mistake
_LONGEST_RECALL = 3 * RECALL_YEARS  # no point looks back further than this
_HIGHEST_CODE = 20  # ages at onset that are all lower, among people over twice as old, may be codes


def recall_starts(workspace: Workspace, study: Study, points: Arrays) -> Floats:
    """Give the age from which each point's onsets count as recent, for each condition. Shape (points, n).

    It is NaN where ages at onset are in single years, or where no band starts near enough. This also fills the
    relations `onset_band` and `recall_start`.

    A point is one wave, sex and reported age. Where ages at onset come in bands, only the time since the start of a
    band is known exactly, so each point takes the start that is nearest to RECALL_YEARS ago.
    """
    workspace.create_empty("onset_band", "recall_start")
    starts = np.full((len(points["point"]), len(study.bit_order)), np.nan)
    answers = workspace.rows("onset_value") if study.dated_conditions else []
    for (wave, bit), rows in groupby(answers, lambda row: (row["wave_id"], row["bit"])):
        first_ages = _first_ages(workspace, study.bit_order[bit], list(rows))
        if not first_ages:
            continue
        bands = [{"wave_id": wave, "bit": bit, "given": given, "first_age": age} for given, age in first_ages.items()]
        workspace.write("onset_band", bands)
        in_wave = points["wave_id"] == wave
        band_starts = np.array(list(first_ages.values()))
        starts[in_wave, bit] = _nearest_start(band_starts, points["age"][in_wave], points["last_age"][in_wave])
        columns = {"point": points["point"], "bit": np.array(bit), "since": starts[:, bit]}
        workspace.write("recall_start", columns, where=in_wave)
    return starts


def _first_ages(workspace: Workspace, name: str, rows: list[Row]) -> dict[float, int]:
    """Map each age at onset that people give to the first age of the band that it stands for, and note the reading.

    `rows` are those of the query onset_value for one wave and the condition `name`, in order of the age given. The
    result is empty if the answers are single years. Each row counts the `people` who give one age, and among them those
    who are now `younger` than that age or just `as_old`.
    """
    given = np.array([row["given"] for row in rows], float)
    people = np.array([row["people"] for row in rows], float)
    oldest_case = max(row["oldest"] for row in rows)
    # Ages at onset that are all low, among cases who are far older, may be the bands' code numbers.
    if given.max() < _HIGHEST_CODE < oldest_case / 2:
        workspace.warn(
            "age_at_onset",
            name,
            f"No age at onset is over {given.max():g}. If these are codes for bands, turn them into the bands' first"
            " ages: case X when 1 then 0 when 2 then 20 ... end.",
        )
    if not _are_bands(given, people):
        return {}

    width = round(mode(later - earlier for earlier, later in pairwise(given)))
    kind = likeliest_kind(mode(given % width), width)  # whether an answer is its band's first, middle or last age
    younger = sum(row["younger"] for row in rows)
    as_old = sum(row["as_old"] for row in rows)
    if kind == "first" and younger > _YOUNGER_IF_ROUNDED * as_old + _SLIPS:
        kind = "middle"  # they were rounded, since nobody is younger than the first age of their own band
    message = f"Its ages at onset were read as the {kind} ages of bands, most of them of {width} years."
    workspace.note("age_at_onset", name, message)
    return {age: max(int(age - years_past_first(kind, width)), 0) for age in given}


def _are_bands(given: Floats, people: Floats) -> bool:
    """Say whether the ages at onset that are `given`, in rising order and each by so many `people`, stand for bands.

    They do if nearly everybody gives an age that lies well apart from the others, among too many people for chance.
    """
    if len(given) < _FEWEST_BANDS or people.sum() < _CASES_IN_A_BAND * len(given):
        return False
    gaps = np.diff(given, prepend=-np.inf, append=np.inf)
    to_nearest_answer = np.minimum(gaps[:-1], gaps[1:])
    people_apart = people[to_nearest_answer >= _NARROWEST].sum()
    return people_apart >= _NEARLY_ALL * people.sum()


def _nearest_start(band_starts: Floats, youngest: Floats, oldest: Floats) -> Floats:
    """Choose, for each point, the start of a band of onset that its people passed nearest to RECALL_YEARS ago.

    A point's people are aged from `youngest` to `oldest`. All of them must have reached the start, and on average no
    more than _LONGEST_RECALL years ago. The result is NaN for a point that has no such start.
    """
    middle_ages = (youngest + oldest + 1) / 2
    years_ago = middle_ages[:, None] - band_starts
    usable = (band_starts <= youngest[:, None]) & (years_ago <= _LONGEST_RECALL)
    distance = np.where(usable, np.abs(years_ago - RECALL_YEARS), np.inf)
    nearest = band_starts[distance.argmin(axis=1)]
    return np.where(usable.any(axis=1), nearest, np.nan)
