"""The surveys as the prevalence surface sees them: effective counts at points, each a wave, sex and reported age."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.constants import RECALL_YEARS
from chronic_db.evidence import Evidence
from chronic_db.prevalence.onset_bands import recall_starts
from chronic_db.states import Arrays, Floats, Ints, bits, ratio, select
from chronic_db.store.workspace import Workspace
from chronic_db.survey.design import UnitSums

_NOMINAL_PEOPLE = 1e6  # in a survey of unknown size, until the scatter of its points shows how exact they are


class Counts(NamedTuple):
    """Shapes (points, n)."""

    people: Floats
    cases: Floats
    dated: Floats  # cases who gave their age at onset
    recent: Floats  # those of them whose onset was within RECALL_YEARS, or since their `recall_start`


@dataclass(frozen=True)
class Sample:
    """One subgroup's. A cell is a point and a state."""

    weights: Floats  # by cell and unit
    units: UnitSums  # to (cells,)
    point: Ints  # (cells,)
    has: Floats  # (cells, n)
    onsets: Arrays  # rows of the query unit_onset
    onset_units: UnitSums  # to (points, n)
    people_per_weight: Floats  # (points,)

    def counts(self, multipliers: Floats) -> Counts:
        in_cells, points = self.units.totals(self.weights, multipliers), len(self.people_per_weight)
        cases = np.column_stack([np.bincount(self.point, in_cells * has, points) for has in self.has.T])
        people = np.broadcast_to(np.bincount(self.point, in_cells, points)[:, None], cases.shape)
        dated, recent = (self.onset_units.totals(self.onsets[key], multipliers) for key in ("dated", "recent"))
        return Counts(*(self.people_per_weight[:, None] * weight for weight in (people, cases, dated, recent)))


def read_samples(workspace: Workspace, evidence: Evidence, subgroups: list[str]) -> tuple[Arrays, dict[str, Sample]]:
    """The rows of `surface_point`, with their `recall_start`, and the sample of everybody and of each subgroup."""
    study = evidence.study
    points, rows = workspace.arrays("surface_point"), workspace.arrays("unit_state")
    points["recall_start"] = recall_starts(workspace, study, points)
    onsets = workspace.arrays("unit_onset", years=RECALL_YEARS, wanted=bool(study.dated_conditions))
    samples = {}
    for name in ("all", *subgroups):
        own, own_onsets = (one if name == "all" else select(one, one["subgroup"] == name) for one in (rows, onsets))
        samples[name] = _sample(points, own, own_onsets, len(study.bit_order), evidence.sized)
    return points, samples


def _sample(points: Arrays, rows: Arrays, onsets: Arrays, n: int, sized: bool) -> Sample:
    count = len(points["point"])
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
    return Sample(rows["weight"], units, cells >> n, bits(n)[cells % 2**n], onsets, onset_units, per_weight)
