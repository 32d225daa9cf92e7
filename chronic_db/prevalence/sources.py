"""Whose figures a condition's points are. Two publishers seldom share a definition, so each has its own level."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import REGISTER_SIZE
from chronic_db.evidence import Evidence
from chronic_db.prevalence.table_sample import TableSample
from chronic_db.states import Arrays, Flags, Floats

SURVEY = "the survey"


@dataclass(frozen=True)
class Origin:
    """One source of figures on one condition: the survey, or the tables of one publisher."""

    name: str
    points: Flags  # (points,): which of them are this source's
    by_sex: bool  # or else it is for both sexes together
    sized: bool  # whether its sample sizes are known
    is_register: np.ndarray  # (points,): True or False where the study says, and otherwise None


def origins_of(evidence: Evidence, points: Arrays, tables: TableSample, bit: int) -> list[Origin]:
    """List the sources of one condition. The survey comes first, and then the tables in the study's order.

    Each source marks its own `points`, which are each one wave, sex and reported age. A part of `tables` is one sex of
    one published row, and the tables that name the same `source` count as one.
    """
    study = evidence.study
    condition = study.bit_order[bit]
    wave_of_point = points["wave_id"]
    is_register = np.full(len(wave_of_point), None, object)
    for number, wave in enumerate(study.survey):
        is_register[wave_of_point == number] = wave.is_register
    parts_by_source: dict[str, list[int]] = {}
    for part in np.flatnonzero(tables.bit == bit).tolist():
        row = evidence.tables[tables.row[part]]
        parts_by_source.setdefault(row["source"], []).append(part)
        is_register[tables.point[part]] = study.prevalence[row["table_id"]].is_register

    origins = []
    waves_asking = [number for number, wave in enumerate(study.survey) if condition in study.asked_in(wave)]
    if waves_asking:
        in_survey = np.isin(wave_of_point, waves_asking)
        origins.append(Origin(SURVEY, in_survey, by_sex=True, sized=evidence.sized, is_register=is_register))
    for source, parts in parts_by_source.items():
        rows = [evidence.tables[number] for number in tables.row[parts]]
        in_source = np.isin(points["point"], tables.point[parts])
        by_sex = any(row["sex"] != "both" for row in rows)
        sized = all(row["people"] > 0 for row in rows)
        origins.append(Origin(source, in_source, by_sex, sized, is_register))
    return origins


def leading_first(origins: list[Origin], points: Arrays, used: Flags) -> list[Origin]:
    """Sort the sources that have any point in use, so that the first is the one at whose level results are given.

    Sources that tell the sexes apart come before those that do not, and within each kind the latest comes first.
    """

    def rank(origin: Origin) -> tuple[bool, float]:
        latest_year = points["year"][origin.points & used].max()
        return not origin.by_sex, -latest_year

    in_use = [origin for origin in origins if (origin.points & used).any()]
    return sorted(in_use, key=rank)


def other_levels(origins: list[Origin], points: Arrays) -> list[Flags]:
    """Mark the points of each source but the first, since each such source gets a level of its own.

    A table for both sexes says nothing of the gap between them. So it gets a level for each sex, if the first source
    tells them apart.

    A point is one wave, sex and reported age. A level is a shift in log odds, which allows for another definition.
    """
    levels = []
    for origin in origins[1:]:
        if origins[0].by_sex and not origin.by_sex:
            levels += [origin.points & points["female"], origin.points & ~points["female"]]
        else:
            levels.append(origin.points)
    return levels


def straying_waves(origins: list[Origin], points: Arrays, people: Floats) -> Flags:
    """Say whether each wave has a wave effect: an error that all of its points share. Shape (waves,).

    A register's waves have none, and nor has a source's only wave. Unless the study says, a source is a register if
    each of its waves is very large, or its size is unknown. `people` is the effective count at each point.

    A register is taken to count everybody, so it has no interviewers or sampled places to err by. A lone wave's effect
    could not be told from its source's own level.
    """
    wave_of_point = points["wave_id"]
    strays = np.zeros(wave_of_point.max() + 1, bool)
    for origin in origins:
        wave_sizes = np.bincount(wave_of_point, people * origin.points, len(strays))
        if np.count_nonzero(wave_sizes) <= 1:
            continue
        seems_a_register = not origin.sized or wave_sizes[wave_sizes > 0].min() >= REGISTER_SIZE
        as_stated = origin.is_register[origin.points]
        is_register = np.array([seems_a_register if stated is None else stated for stated in as_stated], bool)
        strays[wave_of_point[origin.points]] = ~is_register
    return strays
