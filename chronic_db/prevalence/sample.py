"""The surveys as the prevalence surface sees them: effective counts at points, each a wave, sex and reported age.

An effective count is the size of the unweighted sample that would be as exact as the weighted one. A unit is what a
replicate resamples, such as a cluster, and `multipliers` are a replicate's factors on the units' weights.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.constants import RECALL_YEARS
from chronic_db.evidence import Evidence
from chronic_db.prevalence.onset_bands import recall_starts
from chronic_db.prevalence.table_sample import TableSample, table_points
from chronic_db.states import Arrays, Flags, Floats, Ints, bits, ratio, select
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.survey.design import Design, Replicate, UnitSums

_NOMINAL_PEOPLE = 1e6  # in a survey of unknown size, until the scatter of its points shows how exact they are
_BAND_YEARS = 10  # of age, over which an effective size is found


class Counts(NamedTuple):
    """The effective numbers of people at each point, for each condition. Shapes (points, n)."""

    people: Floats  # who were asked about it
    cases: Floats
    dated: Floats  # cases who gave their age at onset
    recent: Floats  # those of them whose onset was within RECALL_YEARS, or since their `recall_start`


@dataclass(frozen=True)
class SurveySample:
    """The respondents of one subgroup, ready for a replicate to weight again. A cell is a point and a state."""

    weights: Floats  # by cell and unit
    units: UnitSums  # to (cells,)
    point: Ints  # (cells,)
    has: Floats  # (cells, n): 1 where the cell's state has a condition
    onsets: Arrays  # rows of the query unit_onset
    onset_units: UnitSums  # to (points, n)
    people_per_weight: Floats  # (points,): turns a sum of weights into an effective count
    asked: Flags  # (points, n): whether the point's wave asks about a condition

    def _by_point(self, cell_weights: Floats) -> Floats:
        """Add up the weights of each point's cells. Shape (points,)."""
        return np.bincount(self.point, cell_weights, len(self.asked))

    def _chosen_by_point(self, cell_weights: Floats, chosen: Floats) -> Floats:
        """Add up, by point, the cells' weights wherever each column of `chosen` (cells, k) is 1. Shape (points, k)."""
        return np.column_stack([self._by_point(cell_weights * column) for column in chosen.T])

    def counts(self, multipliers: Floats) -> Counts:
        """Give the effective counts under a replicate's multipliers. They are 0 where a condition was not asked."""
        cell_weights = self.units.totals(self.weights, multipliers)
        per_weight = self.people_per_weight[:, None] * self.asked
        return Counts(
            people=per_weight * self._by_point(cell_weights)[:, None],
            cases=per_weight * self._chosen_by_point(cell_weights, self.has),
            dated=per_weight * self.onset_units.totals(self.onsets["dated"], multipliers),
            recent=per_weight * self.onset_units.totals(self.onsets["recent"], multipliers),
        )

    def pair_counts(self, multipliers: Floats, pairs: Ints) -> Floats:
        """Count the people who were asked about both conditions of each pair, whose bits are in `pairs` (pairs, 2).

        The result (4, pairs, points) has all of those people, and then those with the first condition, those with the
        second, and those with both.
        """
        first, second = pairs.T
        counts = self.counts(multipliers)
        cell_weights = self.units.totals(self.weights, multipliers)
        weight_with_both = self._chosen_by_point(cell_weights, self.has[:, first] * self.has[:, second])
        with_both = self.people_per_weight[:, None] * weight_with_both
        stacked = np.array([counts.people[:, first], counts.cases[:, first], counts.cases[:, second], with_both])
        asked_both = self.asked[:, first] & self.asked[:, second]
        return (stacked * asked_both).swapaxes(1, 2)


@dataclass(frozen=True)
class Sample:
    """All the data on one subgroup. The survey's points come first, and then those of the published tables."""

    subgroup: str
    survey: SurveySample | None
    tables: TableSample
    shape: tuple[int, int]  # (points, n)

    def counts(self, design: Design, replicate: Replicate) -> Counts:
        """Give the effective counts at every point. A replicate resamples the survey, and draws the tables' rows."""
        table_rows = self.tables.row.max(initial=-1) + 1
        draws = design.normal_draws(replicate, (table_rows,), "tables")
        people, cases = self.tables.counts(self.subgroup, draws, self.shape)
        counts = Counts(people, cases, dated=np.zeros(self.shape), recent=np.zeros(self.shape))
        if self.survey:
            survey_counts = self.survey.counts(design.multipliers(replicate))
            for at_all_points, at_survey_points in zip(counts, survey_counts):
                at_all_points[: len(at_survey_points)] = at_survey_points
        return counts


def asked_by_wave(study: Study) -> Flags:
    """Say whether each wave of the survey asks about each condition. Shape (waves, n)."""
    return np.array([np.isin(study.bit_order, study.asked_in(wave)) for wave in study.survey])


def asked_together(study: Study, first: str, second: str) -> bool:
    """Say whether any one wave of the survey asks about both of two conditions."""
    return any({first, second} <= set(study.asked_in(wave)) for wave in study.survey)


def read_samples(workspace: Workspace, evidence: Evidence, subgroups: list[str]) -> tuple[Arrays, dict[str, Sample]]:
    """Read the points of the survey and the tables, and the sample of everybody and of each subgroup at those points.

    The points have the columns of the relation `surface_point` that tables have too, and a `recall_start`.

    A point is one wave, sex and reported age. Its `recall_start` is the age from which an onset counts as recent, or
    NaN unless ages at onset come in bands.
    """
    names = ["all", *subgroups]
    n = len(evidence.study.bit_order)
    survey_points: Arrays = {}
    surveyed: dict[str, SurveySample] = {}
    if evidence.study.survey:
        survey_points, surveyed = _read_survey(workspace, evidence, names)

    points, tables = table_points(evidence, first_point=len(survey_points.get("point", ())))
    points["recall_start"] = np.full((len(points["point"]), n), np.nan)
    if survey_points:
        points = {key: np.concatenate([survey_points[key], column]) for key, column in points.items()}
    shape = (len(points["point"]), n)
    return points, {name: Sample(name, surveyed.get(name), tables, shape) for name in names}


def _read_survey(workspace: Workspace, evidence: Evidence, names: list[str]) -> tuple[Arrays, dict[str, SurveySample]]:
    """Read the survey's points, and the sample of each subgroup in `names`.

    A point is one wave, sex and reported age. If the waves have no years, every point is put at year 0.
    """
    study = evidence.study
    points = workspace.arrays("surface_point")
    rows = workspace.arrays("unit_state")
    if not study.wave_times:
        points["year"] = np.zeros(len(points["point"]))
    points["recall_start"] = recall_starts(workspace, study, points)
    onsets = workspace.arrays("unit_onset", years=RECALL_YEARS, wanted=bool(study.dated_conditions))
    asked = asked_by_wave(study)[points["wave_id"]]
    samples = {
        name: _survey_sample(points, _of_subgroup(rows, name), _of_subgroup(onsets, name), asked, evidence.sized)
        for name in names
    }
    return points, samples


def _of_subgroup(rows: Arrays, subgroup: str) -> Arrays:
    """Pick out one subgroup's rows. The subgroup `all` has every row."""
    if subgroup == "all":
        return rows
    return select(rows, rows["subgroup"] == subgroup)


def _survey_sample(points: Arrays, rows: Arrays, onsets: Arrays, asked: Flags, sized: bool) -> SurveySample:
    """Arrange one subgroup's `rows` of the query unit_state, and its `onsets`, to be quick to weight again.

    Each row has the weight of one point (a wave, sex and age), state and resampled unit, such as a cluster. `asked`
    (points, n) marks the conditions that each point's wave asks about, and `sized` says whether the survey's sample
    sizes are known.
    """
    n = asked.shape[1]
    # A cell's key has its state in the lowest n bits, and its point above them.
    row_keys = (rows["point"].astype(np.int64) << n) | rows["mask"]
    cell_keys, cell_of_row = np.unique(row_keys, return_inverse=True)
    cell_states = cell_keys % 2**n
    return SurveySample(
        weights=rows["weight"],
        units=UnitSums(cell_of_row, rows["unit"], (len(cell_keys),)),
        point=cell_keys >> n,
        has=bits(n)[cell_states],
        onsets=onsets,
        onset_units=UnitSums.of(onsets["unit"].astype(int), [onsets["point"], onsets["bit"]], asked.shape),
        people_per_weight=_effective_per_weight(points, rows) if sized else _nominal_per_weight(points, rows),
        asked=asked,
    )


def _effective_per_weight(points: Arrays, rows: Arrays) -> Floats:
    """Give the effective number of people that one unit of weight w stands for, at each point.

    Kish's effective size is sum(w)**2 / sum(w**2), so each unit of weight has sum(w) / sum(w**2) of it. The sums are
    over a wave, a sex and ten years of age, because among a few people the result would follow their health.
    """
    keys = [points["wave_id"], points["female"], points["age"] // _BAND_YEARS]
    _, band_of_point = np.unique(keys, axis=1, return_inverse=True)
    band_of_point = band_of_point.ravel()
    band_of_row = band_of_point[rows["point"]]
    bands = band_of_point.max() + 1
    # The "own" weights are the survey's main ones, and not any replicate weights that come with it.
    weights = np.bincount(band_of_row, rows["own_weight"], bands)
    squared_weights = np.bincount(band_of_row, rows["own_squared"], bands)
    return ratio(weights, squared_weights)[band_of_point]


def _nominal_per_weight(points: Arrays, rows: Arrays) -> Floats:
    """Give the people that one unit of weight stands for at each point, in a survey whose size is unknown.

    The waves are taken to have equal shares of _NOMINAL_PEOPLE.
    """
    wave_of_point = points["wave_id"]
    waves = wave_of_point.max() + 1
    weights = np.bincount(wave_of_point[rows["point"]], rows["own_weight"], waves)
    people_per_wave = np.array(_NOMINAL_PEOPLE / waves)
    return ratio(people_per_wave, weights)[wave_of_point]
