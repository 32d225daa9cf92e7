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
_FEWEST_BANDS = 3
_CASES_IN_A_BAND = 4  # on average: with fewer, single years lie apart by chance
# Where ages at onset are rounded, about as many people are younger than the age that they give as are just that age.
_TELLING, _SLIPS = 0.3, 3
_LONGEST_RECALL = 3 * RECALL_YEARS
_HIGHEST_CODE = 20  # ages at onset that are all lower, among people over twice as old, may be codes


def recall_starts(workspace: Workspace, study: Study, points: Arrays) -> Floats:
    """The age from which each point's onsets count as recent, or NaN where ages at onset are in single years.

    Shape (points, n). It also fills `onset_band` and `recall_start`.
    """
    workspace.create_empty("onset_band", "recall_start")
    starts = np.full((len(points["point"]), len(study.bit_order)), np.nan)
    values = workspace.rows("onset_value") if study.dated_conditions else []
    for (wave, bit), rows in groupby(values, lambda row: (row["wave_id"], row["bit"])):
        firsts = _first_ages(workspace, study.bit_order[bit], list(rows))
        if not firsts:
            continue
        bands = [{"wave_id": wave, "bit": bit, "given": given, "first_age": age} for given, age in firsts.items()]
        workspace.write("onset_band", bands)
        own = points["wave_id"] == wave
        starts[own, bit] = _nearest_start(np.array([*firsts.values()]), points["age"][own], points["last_age"][own])
        workspace.write("recall_start", {"point": points["point"], "bit": np.array(bit), "since": starts[:, bit]}, own)
    return starts


def _first_ages(workspace: Workspace, name: str, rows: list[Row]) -> dict[float, int]:
    """The first age of the band that each answer stands for; nothing if the answers are single years."""
    given, people = (np.array([row[key] for row in rows], float) for key in ("given", "people"))
    if given.max() < _HIGHEST_CODE < max(row["oldest"] for row in rows) / 2:
        workspace.warn(
            "age_at_onset",
            name,
            f"No age at onset is over {given.max():g}. If these are codes for bands, turn them into the bands' first"
            " ages: case X when 1 then 0 when 2 then 20 ... end.",
        )
    gaps = np.diff(given, prepend=-np.inf, append=np.inf)
    apart = np.minimum(gaps[:-1], gaps[1:]) >= _NARROWEST
    enough = len(rows) >= _FEWEST_BANDS and people.sum() >= _CASES_IN_A_BAND * len(rows)
    if not enough or people[apart].sum() < _NEARLY_ALL * people.sum():
        return {}
    width = round(mode(later - age for age, later in pairwise(given)))
    kind = likeliest_kind(mode(given % width), width)
    younger, as_old = (sum(row[key] for row in rows) for key in ("younger", "as_old"))
    if kind == "first" and younger > _TELLING * as_old + _SLIPS:
        kind = "middle"  # they were rounded, since nobody is younger than the first age of their own band
    message = f"Its ages at onset were read as the {kind} ages of bands, most of them of {width} years."
    workspace.note("age_at_onset", name, message)
    return {age: max(int(age - years_past_first(kind, width)), 0) for age in given}


def _nearest_start(firsts: Floats, youngest: Floats, oldest: Floats) -> Floats:
    """For each point, a start that all its people have reached; NaN if there is none within recall."""
    years_ago = (youngest + oldest + 1)[:, None] / 2 - firsts
    usable = (firsts <= youngest[:, None]) & (years_ago <= _LONGEST_RECALL)
    distance = np.where(usable, np.abs(years_ago - RECALL_YEARS), np.inf)
    return np.where(usable.any(axis=1), firsts[distance.argmin(axis=1)], np.nan)
