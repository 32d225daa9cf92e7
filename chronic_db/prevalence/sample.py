"""The surveys as the prevalence surface sees them: effective counts at points, each a wave, sex and reported age."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.constants import RECALL_YEARS
from chronic_db.evidence import Evidence
from chronic_db.prevalence.onset_bands import recall_starts
from chronic_db.prevalence.table_sample import TableSample, table_points
from chronic_db.states import Arrays, Flags, Floats, Ints, bits, ratio, select
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import Design, Replicate, UnitSums

_NOMINAL_PEOPLE = 1e6  # in a survey of unknown size, until the scatter of its points shows how exact they are


class Counts(NamedTuple):
    """Shapes (points, n)."""

    people: Floats
    cases: Floats
    dated: Floats  # cases who gave their age at onset
    recent: Floats  # those of them whose onset was within RECALL_YEARS, or since their `recall_start`


@dataclass(frozen=True)
class SurveySample:
    """The respondents of one subgroup, ready for a replicate to weight again. A cell is a point and a state."""

    weights: Floats  # by cell and unit
    units: UnitSums  # to (cells,)
    point: Ints  # (cells,)
    has: Floats  # (cells, n)
    onsets: Arrays  # rows of the query unit_onset
    onset_units: UnitSums  # to (points, n)
    people_per_weight: Floats  # (points,)
    asked: Flags  # (points, n)

    def _by_point(self, in_cells: Floats, chosen: Floats) -> Floats:
        """The weight of the cells that each column of `chosen` (cells, k) picks. Shape (points, k)."""
        return np.column_stack([np.bincount(self.point, in_cells * own, len(self.asked)) for own in chosen.T])

    def counts(self, multipliers: Floats) -> Counts:
        in_cells = self.units.totals(self.weights, multipliers)
        people, cases = self._by_point(in_cells, np.ones((1, 1))), self._by_point(in_cells, self.has)
        dated, recent = (self.onset_units.totals(self.onsets[key], multipliers) for key in ("dated", "recent"))
        per_weight = self.people_per_weight[:, None] * self.asked
        return Counts(*(per_weight * weight for weight in (people, cases, dated, recent)))

    def pair_counts(self, multipliers: Floats, pairs: Ints) -> Floats:
        """Among the people asked about both of each pair (pairs, 2): all, and those with the one, the other and both.

        Shape (4, pairs, points).
        """
        (one, other), counts = pairs.T, self.counts(multipliers)
        both = self._by_point(self.units.totals(self.weights, multipliers), self.has[:, one] * self.has[:, other])
        found = [
            counts.people[:, one],
            counts.cases[:, one],
            counts.cases[:, other],
            self.people_per_weight[:, None] * both,
        ]
        return (np.array(found) * (self.asked[:, one] & self.asked[:, other])).swapaxes(1, 2)


@dataclass(frozen=True)
class Sample:
    """One subgroup's, at the survey's points and then at the tables'."""

    subgroup: str
    survey: SurveySample | None
    tables: TableSample
    shape: tuple[int, int]  # (points, n)

    def counts(self, design: Design, replicate: Replicate) -> Counts:
        draws = design.normal_draws(replicate, (self.tables.row.max(initial=-1) + 1,), "tables")
        counts = Counts(*self.tables.counts(self.subgroup, draws, self.shape), *np.zeros((2, *self.shape)))
        for everywhere, surveyed in zip(
            counts, self.survey.counts(design.multipliers(replicate)) if self.survey else ()
        ):
            everywhere[: len(surveyed)] = surveyed
        return counts


def read_samples(workspace: Workspace, evidence: Evidence, subgroups: list[str]) -> tuple[Arrays, dict[str, Sample]]:
    """The points, with their `recall_start`, and the sample of everybody and of each subgroup."""
    study, n = evidence.study, len(evidence.study.bit_order)
    points, surveyed = _read_survey(workspace, evidence, ["all", *subgroups]) if study.survey else ({}, {})
    of_tables, tables = table_points(evidence, len(points.get("point", ())))
    of_tables["recall_start"] = np.full((len(of_tables["point"]), n), np.nan)
    points = {key: np.concatenate([points.get(key, own[:0]), own]) for key, own in of_tables.items()}
    shape = len(points["point"]), n
    return points, {name: Sample(name, surveyed.get(name), tables, shape) for name in ("all", *subgroups)}


def _read_survey(workspace: Workspace, evidence: Evidence, names: list[str]) -> tuple[Arrays, dict[str, SurveySample]]:
    study = evidence.study
    points, rows = workspace.arrays("surface_point"), workspace.arrays("unit_state")
    if not study.wave_times:
        points["year"] = np.zeros(len(points["point"]))
    points["recall_start"] = recall_starts(workspace, study, points)
    onsets = workspace.arrays("unit_onset", years=RECALL_YEARS, wanted=bool(study.dated_conditions))
    asked = np.array([np.isin(study.bit_order, study.asked_in(wave)) for wave in study.survey])[points["wave_id"]]
    samples = {}
    for name in names:
        own, own_onsets = (one if name == "all" else select(one, one["subgroup"] == name) for one in (rows, onsets))
        samples[name] = _sample(points, own, own_onsets, asked, evidence.sized)
    return points, samples


def _sample(points: Arrays, rows: Arrays, onsets: Arrays, asked: Flags, sized: bool) -> SurveySample:
    count, n = asked.shape
    cells, index = np.unique(rows["point"].astype(np.int64) << n | rows["mask"], return_inverse=True)
    # Kish's effective size, sum(w)**2 / sum(w**2), shared out by weight. It is taken over ten years of age, because
    # among a few people it would follow their health.
    _, band = np.unique([points["wave_id"], points["female"], points["age"] // 10], axis=1, return_inverse=True)
    band = band.ravel()
    weight = np.bincount(band[rows["point"]], rows["own_weight"], band.max() + 1)
    if sized:
        per_weight = ratio(weight, np.bincount(band[rows["point"]], rows["own_squared"], len(weight)))[band]
    else:
        in_wave = np.bincount(points["wave_id"][rows["point"]], rows["own_weight"], points["wave_id"].max() + 1)
        per_weight = ratio(np.array(_NOMINAL_PEOPLE / len(in_wave)), in_wave)[points["wave_id"]]
    units = UnitSums(index, rows["unit"], (len(cells),))
    onset_units = UnitSums.of(onsets["unit"].astype(int), [onsets["point"], onsets["bit"]], (count, n))
    return SurveySample(
        rows["weight"], units, cells >> n, bits(n)[cells % 2**n], onsets, onset_units, per_weight, asked
    )
