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
_TABLE_SOURCES = ("equal", "samples", "tables")  # what published tables can say of sizes, from the worst to the best


class Headcounts(Protocol):
    """A source of the number of people in each subgroup."""

    @property
    def source(self) -> str:
        """The name of the source, as in the column `sizes` of the relation `subgroup_setting`."""

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        """Give the counts from which to read one sex's mix at about `time`, which is 0 in a study without dates."""


def find_headcounts(workspace: Workspace, evidence: Evidence) -> Headcounts:
    """Choose the source of the subgroups' sizes: a population, or else a survey that has them all, or else a table."""
    if evidence.population and evidence.population.subgroups:
        return _Population(evidence)
    surveyed = {row["subgroup"] for row in workspace.rows("surveyed_group")}
    if surveyed >= set(evidence.subgroup_names):
        return _Survey(evidence, {sex: _surveyed_sex(workspace, evidence, sex) for sex in evidence.sexes})
    return _best_table(evidence)


def _in_bands(evidence: Evidence, sex: str, time: float, bands: list[Band], people: Floats, total: Floats) -> Headcount:
    """Make a Headcount from age bands that need no smoothing. Each age reads its own band, or else the nearest.

    `people` (bands, subgroups) has the subgroups' counts, and `total` (bands,) has everybody's. `bands` gives the first
    and last age of each, and `time` is when they were counted.
    """
    first, last = np.minimum(bands, OLDEST).T
    years_outside = np.maximum(first - _AGES[:, None], _AGES[:, None] - last)  # (ages, bands): 0 or less inside a band
    reading = np.eye(len(bands))[years_outside.argmin(axis=1)]
    in_single_years = evidence.split_bands(np.full(len(bands), sex == "female"), first, last)
    return Headcount(time, reading, in_single_years, people, total)


@dataclass(frozen=True)
class _Population:
    """The subgroups' sizes as a population by subgroup gives them. They are exact, so no replicate changes them."""

    evidence: Evidence
    source = "population"

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        """Count one sex on the first day of the year of `time`, in the age bands in which the population was written.

        That year is kept within the population's years, and a study without dates takes the latest. The first subgroup
        that has this sex sets the years and the bands. Bands with nobody in them are left out.
        """
        whole = self.evidence.population
        assert whole
        subgroups = [whole.subgroups[name] for name in self.evidence.subgroup_names]
        leading = next(subgroup for subgroup in subgroups if subgroup.years(sex))
        years = leading.years(sex)
        year = int(np.clip(time or years[-1], years[0], years[-1]))
        nearest_written_year = min(years, key=lambda written: abs(written - year))
        bands = leading.written_groups(sex, nearest_written_year)

        by_age = np.zeros((len(subgroups) + 1, len(_AGES)))
        for place, population in enumerate([*subgroups, whole]):
            if population.years(sex):
                by_age[place] = population.on_first_day(sex, year)
        by_band = np.array([np.nansum(by_age[:, first : last + 1], axis=1) for first, last in bands])
        people = by_band[:, :-1]
        everybody = by_band[:, -1]
        is_counted = (people.sum(axis=1) > 0) & (everybody > 0)
        bands = [band for band, has_anybody in zip(bands, is_counted) if has_anybody]
        return _in_bands(self.evidence, sex, year if time else 0, bands, people[is_counted], everybody[is_counted])


@dataclass(frozen=True)
class _SurveyedSex:
    """The respondents of one sex, ready for a replicate to weight again. A point is a wave and a reported age."""

    weights: Floats  # by cell and unit
    sums: UnitSums  # to (points, the subgroups and then the people in none)
    in_single_years: Floats  # (points, ages 0 to 110)
    born: Floats  # (points,): the mean time of birth
    bandwidth: float  # years of birth, over which the shares are smoothed


@dataclass(frozen=True)
class _Survey:
    """The subgroups' sizes as the survey's weights give them.

    Their shares are smoothed over the year of birth, since cohorts differ: later ones are better educated, for example.
    """

    evidence: Evidence
    sexes: dict[str, _SurveyedSex]
    source = "survey"

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        """Weight one sex's respondents as a replicate does, and read each age at `time` from those born near it.

        The counts are by point, which is a wave and a reported age. The people in no subgroup count only towards
        `everybody`. `reading` (ages, points) has the weights of a local straight line over the year of birth.
        """
        surveyed = self.sexes[sex]
        multipliers = self.evidence.design.multipliers(replicate)
        # Some replicate weights are negative, and can leave a thin count below zero.
        people = np.maximum(surveyed.sums.totals(surveyed.weights, multipliers), 0)
        everybody = people.sum(axis=1)
        birth_of_each_age = time - (_AGES + 0.5)
        reading = local_line(everybody, surveyed.born, birth_of_each_age, surveyed.bandwidth)
        return Headcount(time, reading, surveyed.in_single_years, people[:, :-1], everybody)


def _surveyed_sex(workspace: Workspace, evidence: Evidence, sex: str) -> _SurveyedSex:
    """Read one sex's weights by wave, reported age and subgroup, and choose how widely to smooth their shares.

    The weights are also kept apart by `unit`, which is whatever a replicate scales: a cluster, or a set of supplied
    replicate weights. `own_weight` is the survey's own weight, without such sets. People in no subgroup come after the
    last one. Shares are smoothed over the year of birth. The bandwidth suits Kish's effective size of an average
    subgroup, but is at least half of a usual age band.
    """
    study, names = evidence.study, evidence.subgroup_names
    rows = workspace.arrays("unit_subgroup", first_age=study.age_span[0])
    rows = select(rows, rows["female"] == (sex == "female"))
    point_keys, point = np.unique([rows["wave_id"], rows["age"], rows["last_age"]], axis=1, return_inverse=True)
    wave, first, last = point_keys
    subgroup = numbered(rows["subgroup"], names)
    sums = UnitSums.of(rows["unit"], [point.ravel(), subgroup], (len(wave), len(names) + 1))

    in_single_years = evidence.split_bands(np.full(len(wave), sex == "female"), first, last)
    times = np.array(study.wave_times)[wave] if study.wave_times else 0
    born = times - in_single_years @ (_AGES + 0.5)

    effective_size = VERY_LARGE_SAMPLE
    if evidence.sized:
        effective_size = rows["own_weight"].sum() ** 2 / rows["own_squared"].sum()
    usual_band = np.median(last - first + 1)
    bandwidth = max(bandwidth_for(effective_size / len(names)), usual_band / 2)
    return _SurveyedSex(rows["weight"], sums, in_single_years, born, bandwidth)


def numbered(labels: np.ndarray, names: list[str]) -> Ints:
    """Give each label's place among the subgroups' `names`. Any other label gets the place after the last of them."""
    places = {name: place for place, name in enumerate(names)}
    return np.array([places.get(label, len(names)) for label in labels], int)


@dataclass(frozen=True)
class _Tables:
    """The subgroups' sizes as the published rows of one source and one condition give them."""

    evidence: Evidence
    rows: list[Row]
    source: str  # one of _TABLE_SOURCES

    def at(self, sex: str, time: float, replicate: Replicate) -> Headcount:
        """Count one sex in the age bands of everybody's rows, in the year that is nearest to `time`.

        Each subgroup's size in a band is from its own nearest year. If no row is for everybody of this sex, the rows of
        every sex are used.
        """
        rows = [row for row in self.rows if sex in sexes_of(row)]
        if not any(row["subgroup"] == "all" for row in rows):
            rows = self.rows

        def years_away(row: Row) -> float:
            """Give a row's distance from `time`. A row with no year is taken to be for that time."""
            return abs((row["year"] or time) - time)

        furthest_first = sorted(rows, key=years_away, reverse=True)
        of_everybody = [row for row in furthest_first if row["subgroup"] == "all"]
        year = of_everybody[-1]["year"]
        bands = sorted({(row["age"], row["last_age"]) for row in of_everybody if row["year"] == year})
        # A nearer year's row comes later, and so replaces a further one's.
        sizes = {(row["subgroup"], row["age"], row["last_age"]): self._size(row) for row in furthest_first}

        names = self.evidence.subgroup_names
        everybody = np.array([sizes["all", first, last] for first, last in bands])
        people = np.array([[sizes.get((name, first, last), np.nan) for name in names] for first, last in bands])
        people = _with_gaps_filled(people, everybody)
        if self.source != "tables":  # such sizes say nothing of anybody who is in no subgroup
            people = shares(people)
            everybody = np.ones(len(bands))
        counted_at = year if time and year else time
        return _in_bands(self.evidence, sex, counted_at, bands, people, everybody)

    def _size(self, row: Row) -> float:
        """Give the number that stands for a row's people: its population, its sample size, or 1 for all rows alike."""
        if self.source == "tables":
            return row["population"]
        if self.source == "samples":
            return row["people"]
        return 1.0


def _with_gaps_filled(people: Floats, everybody: Floats) -> Floats:
    """Where `people` (bands, subgroups) is NaN, give the subgroup its share of `everybody` in the other bands."""
    everybody_where_known = everybody @ np.isfinite(people)
    usual_share = np.nansum(people, axis=0) / np.maximum(everybody_where_known, np.finfo(float).tiny)
    return np.where(np.isnan(people), np.outer(everybody, usual_share), people)


def _best_table(evidence: Evidence) -> _Tables:
    """Choose the source and condition whose rows have the most subgroups, and among equals the best kind of sizes."""
    series: dict[tuple[str, str], list[Row]] = {}
    for row in evidence.tables:
        series.setdefault((row["source"], row["condition"]), []).append(row)

    def merit(rows: list[Row]) -> tuple[int, int]:
        subgroups = {row["subgroup"] for row in rows}
        return len(subgroups), _TABLE_SOURCES.index(_source_of_sizes(rows))

    best = max(series.values(), key=merit)
    return _Tables(evidence, best, _source_of_sizes(best))


def _source_of_sizes(rows: list[Row]) -> str:
    """Name the best kind of size that every row has: `tables` for a population, `samples`, or else `equal` for none."""
    if all(row["population"] > 0 for row in rows):
        return "tables"
    if all(row["people"] > 0 for row in rows):
        return "samples"
    return "equal"
