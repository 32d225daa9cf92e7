"""Where the subgroups' sizes come from: a population by subgroup, or else the survey, or else the tables."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from chronic_db.constants import OLDEST, VERY_LARGE_SAMPLE
from chronic_db.evidence import Evidence
from chronic_db.local_line import bandwidth_for, local_line
from chronic_db.prevalence_tables.coverage import sexes_of
from chronic_db.records.labels import Band
from chronic_db.states import Floats, Ints, select, shares
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.mix import Headcount
from chronic_db.survey.design import Replicate, UnitSums

_AGES = np.arange(OLDEST + 1)


class Headcounts(Protocol):
    @property
    def source(self) -> str:
        """As in the relation `subgroup_setting`."""

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        """From which to read the mix at about this time."""


def find_headcounts(workspace: Workspace, evidence: Evidence) -> Headcounts:
    if evidence.population and evidence.population.subgroups:
        return _Population(evidence)
    surveyed = {row["subgroup"] for row in workspace.rows("surveyed_group")}
    if surveyed >= set(evidence.subgroup_names):
        return _Survey(evidence, {sex: _surveyed_sex(workspace, evidence, sex) for sex in evidence.sexes})
    return _tables(evidence)


def _in_bands(evidence: Evidence, sex: str, time: float, bands: list[Band], people: Floats, total: Floats) -> Headcount:
    """Counts that need no smoothing. Each age reads its own band, or else the nearest."""
    first, last = np.minimum(bands, OLDEST).T
    outside = np.maximum(first - _AGES[:, None], _AGES[:, None] - last)
    reading = np.eye(len(bands))[outside.argmin(axis=1)]
    return Headcount(
        time, reading, evidence.split_bands(np.full(len(bands), sex == "female"), first, last), people, total
    )


@dataclass(frozen=True)
class _Population:
    evidence: Evidence
    source = "population"

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        whole, names = self.evidence.population, self.evidence.subgroup_names
        assert whole
        parts = [whole.subgroups[name] for name in names]
        first = next(part for part in parts if part.years(sex))
        years = first.years(sex)
        year = int(np.clip(time or years[-1], years[0], years[-1]))
        by_age = [one.on_first_day(sex, year) if one.years(sex) else np.zeros(len(_AGES)) for one in (*parts, whole)]
        bands = first.written_groups(sex, min(years, key=lambda own: abs(own - year)))
        by_band = np.array([np.nansum(np.array(by_age)[:, start : end + 1], axis=1) for start, end in bands])
        counted = (by_band[:, :-1].sum(axis=1) > 0) & (by_band[:, -1] > 0)
        bands = [band for band, has_anybody in zip(bands, counted) if has_anybody]
        return _in_bands(self.evidence, sex, year if time else 0, bands, by_band[counted, :-1], by_band[counted, -1])


@dataclass(frozen=True)
class _SurveyedSex:
    """A point is a wave and a reported age."""

    weights: Floats  # by cell and unit
    sums: UnitSums  # to (points, the subgroups and then the people in none)
    in_single_years: Floats  # (points, ages 0 to 110)
    born: Floats  # (points,)
    bandwidth: float


@dataclass(frozen=True)
class _Survey:
    """Its shares are smoothed over the year of birth, since later cohorts are better educated."""

    evidence: Evidence
    sexes: dict[str, _SurveyedSex]
    source = "survey"

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        own = self.sexes[sex]
        people = np.maximum(own.sums.totals(own.weights, self.evidence.design.multipliers(replicate)), 0)
        everybody = people.sum(axis=1)
        reading = local_line(everybody, own.born, time - (_AGES + 0.5), own.bandwidth)
        return Headcount(time, reading, own.in_single_years, people[:, :-1], everybody)


def _surveyed_sex(workspace: Workspace, evidence: Evidence, sex: str) -> _SurveyedSex:
    study, names = evidence.study, evidence.subgroup_names
    rows = workspace.arrays("unit_subgroup", first_age=study.age_span[0])
    rows = select(rows, rows["female"] == (sex == "female"))
    (wave, first, last), point = np.unique(
        [rows["wave_id"], rows["age"], rows["last_age"]], axis=1, return_inverse=True
    )
    sums = UnitSums.of(rows["unit"], [point.ravel(), numbered(rows["subgroup"], names)], (len(wave), len(names) + 1))
    in_single_years = evidence.split_bands(np.full(len(wave), sex == "female"), first, last)
    times = np.array(study.wave_times)[wave] if study.wave_times else 0
    people = rows["own_weight"].sum() ** 2 / rows["own_squared"].sum() if evidence.sized else VERY_LARGE_SAMPLE
    bandwidth = max(bandwidth_for(people / len(names)), np.median(last - first + 1) / 2)
    return _SurveyedSex(rows["weight"], sums, in_single_years, times - in_single_years @ (_AGES + 0.5), bandwidth)


def numbered(labels: np.ndarray, names: list[str]) -> Ints:
    """Each label's place among the subgroups' `names`. Any other comes after them."""
    places = {name: place for place, name in enumerate(names)}
    return np.array([places.get(label, len(names)) for label in labels], int)


@dataclass(frozen=True)
class _Tables:
    """From the one table and condition that has the most subgroups."""

    evidence: Evidence
    rows: list[Row]
    source: str

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        """Where a subgroup lacks a row, its nearest year's stands in, or else its mean share of the other bands."""
        names = [*self.evidence.subgroup_names, "all"]
        own = [row for row in self.rows if sex in sexes_of(row)]
        if not any(row["subgroup"] == "all" for row in own):
            own = self.rows
        furthest_first = sorted(own, key=lambda row: -abs((row["year"] or time) - time))
        year = next(row["year"] for row in reversed(furthest_first) if row["subgroup"] == "all")
        bands = sorted(
            {(row["age"], row["last_age"]) for row in own if (row["year"], row["subgroup"]) == (year, "all")}
        )
        sizes = {(row["subgroup"], row["age"], row["last_age"]): self._size(row) for row in furthest_first}
        people = np.array([[sizes.get((name, *band), np.nan) for name in names] for band in bands])
        people, everybody = people[:, :-1], people[:, -1]
        usual_share = np.nansum(people, axis=0) / np.maximum(everybody @ np.isfinite(people), np.finfo(float).tiny)
        people = np.where(np.isnan(people), np.outer(everybody, usual_share), people)
        if self.source != "tables":  # such sizes say nothing of anybody who is in no subgroup
            people, everybody = shares(people), np.ones(len(bands))
        return _in_bands(self.evidence, sex, year if time and year else time, bands, people, everybody)

    def _size(self, row: Row) -> float:
        return {"tables": row["population"], "samples": row["people"], "equal": 1.0}[self.source]


def _tables(evidence: Evidence) -> _Tables:
    series: dict[tuple[str, str], list[Row]] = {}
    for row in evidence.tables:
        series.setdefault((row["source"], row["condition"]), []).append(row)

    def source_of(rows: list[Row]) -> str:
        if all(row["population"] > 0 for row in rows):
            return "tables"
        return "samples" if all(row["people"] > 0 for row in rows) else "equal"

    def merit(rows: list[Row]) -> tuple[int, int]:
        return len({row["subgroup"] for row in rows}), ("equal", "samples", "tables").index(source_of(rows))

    best = max(series.values(), key=merit)
    return _Tables(evidence, best, source_of(best))
