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
    """One source of one condition."""

    name: str
    points: Flags
    by_sex: bool  # or else it is for both together
    sized: bool
    is_register: np.ndarray  # (points,): what the study says, or None


def origins_of(evidence: Evidence, points: Arrays, tables: TableSample, bit: int) -> list[Origin]:
    """The survey comes first, and then the tables in the study's order."""
    study, name, wave = evidence.study, evidence.study.bit_order[bit], points["wave_id"]
    said = np.full(len(wave), None, object)
    for number, one in enumerate(study.survey):
        said[wave == number] = one.is_register
    asking = [number for number, one in enumerate(study.survey) if name in study.asked_in(one)]
    found = [Origin(SURVEY, np.isin(wave, asking), True, evidence.sized, said)] if asking else []
    parts: dict[str, list[int]] = {}
    for part in np.flatnonzero(tables.bit == bit).tolist():
        row = evidence.tables[tables.row[part]]
        parts.setdefault(row["source"], []).append(part)
        said[tables.point[part]] = study.prevalence[row["table_id"]].is_register
    for source, own in parts.items():
        rows = [evidence.tables[number] for number in tables.row[own]]
        by_sex, sized = any(row["sex"] != "both" for row in rows), all(row["people"] > 0 for row in rows)
        found.append(Origin(source, np.isin(points["point"], tables.point[own]), by_sex, sized, said))
    return found


def leading_first(origins: list[Origin], points: Arrays, used: Flags) -> list[Origin]:
    """Those with any point in use. Results are at the level of the first: the latest one that tells the sexes apart."""
    present = [one for one in origins if (one.points & used).any()]
    return sorted(present, key=lambda one: (not one.by_sex, -points["year"][one.points & used].max()))


def other_levels(origins: list[Origin], points: Arrays) -> list[Flags]:
    """The points that have a level of their own. A table for both sexes says nothing of their gap, so it has two."""
    levels = []
    for one in origins[1:]:
        if one.by_sex or not origins[0].by_sex:
            levels.append(one.points)
        else:
            levels += [one.points & points["female"], one.points & ~points["female"]]
    return levels


def straying_waves(origins: list[Origin], points: Arrays, people: Floats) -> Flags:
    """Whether each wave has an effect of its own. A register's have none, and nor has a source's only wave.

    Unless the study says, a source is a register if each of its waves is very large, or its size is unknown.
    """
    wave = points["wave_id"]
    strays = np.zeros(wave.max() + 1, bool)
    for one in origins:
        sizes = np.bincount(wave, people * one.points, len(strays))
        if np.count_nonzero(sizes) > 1:
            guess = not one.sized or sizes[sizes > 0].min() >= REGISTER_SIZE
            is_register = np.array([guess if said is None else said for said in one.is_register[one.points]], bool)
            strays[wave[one.points]] = ~is_register
    return strays
