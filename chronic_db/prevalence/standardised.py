"""Prevalence standardised directly for age: to the study's own people, and to the standard populations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.standards import STANDARDS, standard_weights
from chronic_db.evidence import Evidence
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Arrays, Floats, bits, ratio
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.design import Design, Replicate, UnitSums
from chronic_db.survey.intervals import ReplicateVariance


@dataclass(frozen=True)
class _WaveCells:
    """The weights of the survey by wave, sex, age group and state."""

    design: Design
    weights: Floats  # by cell and unit
    sums: UnitSums  # to (waves, SEXES, age groups, the states that anybody is in)
    has: Floats  # (those states, n)
    group_years: int

    def people_and_prevalence(self, replicate: Replicate) -> tuple[Floats, Floats]:
        """Shapes (waves, SEXES, age groups, 1) and (waves, SEXES, age groups, n)."""
        cells = self.sums.totals(self.weights, self.design.multipliers(replicate))
        people = cells.sum(axis=3, keepdims=True)
        return people, np.clip(ratio(cells @ self.has, people), 0, 1)


def write_standardised(workspace: Workspace, evidence: Evidence, surfaces: Surfaces | None) -> None:
    workspace.create_empty("standardised_prevalence", "standard_prevalence")
    if evidence.study.survey:
        _write_waves(workspace, evidence, _read_cells(workspace, evidence))
    if surfaces and (evidence.study.prevalence or evidence.subgroups):
        _write_curves(workspace, evidence, surfaces)


def with_both_sexes(by_sex: Floats, axis: int) -> Floats:
    """Add their mean after the sexes. A standard population has as many men as women."""
    return np.concatenate([by_sex, by_sex.mean(axis=axis, keepdims=True)], axis=axis)


def _read_cells(workspace: Workspace, evidence: Evidence) -> _WaveCells:
    study = evidence.study
    rows = workspace.arrays("unit_wave", first_age=study.age_span[0])
    masks, state = np.unique(rows["mask"], return_inverse=True)
    shape = (len(study.survey), len(SEXES), int(rows["age_group"].max()) + 1, len(masks))
    sums = UnitSums.of(rows["unit"], [rows["wave_id"], rows["female"], rows["age_group"], state], shape)
    return _WaveCells(evidence.design, rows["weight"], sums, bits(len(study.bit_order))[masks], int(rows["years"][0]))


def _with_limits(design: Design, prevalence: Callable[[Replicate], Floats], whose: np.ndarray) -> Arrays:
    """`whose` names the wave or the subgroup of each figure, for its degrees of freedom."""
    estimate = prevalence(None)
    variance = ReplicateVariance(estimate, "share")
    for replicate in range(design.replicates if design.resamples else 0):
        variance.add(prevalence(replicate)[None])
    low, high = variance.limits(design, whose)
    return {"prevalence": estimate, "low": low, "high": high}


def _write_waves(workspace: Workspace, evidence: Evidence, cells: _WaveCells) -> None:
    study, (first_age, last_age) = evidence.study, evidence.study.age_span
    own_people = cells.people_and_prevalence(None)[0].sum(axis=(0, 1, 3))
    group_starts = first_age + cells.group_years * np.arange(len(own_people))
    standards = np.vstack([own_people, np.add.reduceat(standard_weights(first_age, last_age), group_starts, axis=1)])

    def prevalence(replicate: Replicate) -> Floats:
        """Shape (the study's own people and then STANDARDS, waves, SEXES and both, n)."""
        people, by_age = cells.people_and_prevalence(replicate)
        weights = standards[:, None, None, :, None] * (people > 0)  # an age group with nobody in it is left out
        with np.errstate(invalid="ignore"):
            return with_both_sexes((by_age * weights).sum(axis=3) / weights.sum(axis=3), axis=2)

    columns = _with_limits(evidence.design, prevalence, np.arange(len(study.survey))[:, None, None])
    asked = np.array([np.isin(study.bit_order, study.asked_in(wave)) for wave in study.survey])[:, None]
    known = np.isfinite(columns["prevalence"]) & asked
    keys = axes(wave=[wave.name for wave in study.survey], sex=[*SEXES, "both"], condition=study.bit_order)
    keys["year"] = np.array([wave.year for wave in study.survey], float)[:, None, None]
    of_own = {name: values[0] for name, values in columns.items()}
    workspace.write("standardised_prevalence", keys | of_own, known[0] & (keys["sex"] != "both"))

    # A figure that lacks an age group could not be set beside another country's.
    has_every_age = with_both_sexes(cells.people_and_prevalence(None)[0].min(axis=2) > 0, axis=1) == 1
    about = {"basis": "survey", "subgroup": "all", "first_age": np.array(first_age), "last_age": np.array(last_age)}
    for number, standard in enumerate(STANDARDS, 1):
        own = {name: values[number] for name, values in columns.items()}
        workspace.write("standard_prevalence", {"standard": standard} | about | keys | own, known[0] & has_every_age)


def _write_curves(workspace: Workspace, evidence: Evidence, surfaces: Surfaces) -> None:
    study, times, subgroups = evidence.study, surfaces.terms.waves, tuple(surfaces.observed.samples)
    weights, middles = standard_weights(*study.age_span), np.arange(OLDEST + 1) + 0.5

    def prevalence(replicate: Replicate) -> Floats:
        """Shape (subgroups, sexes and both, STANDARDS, times, n)."""
        curves = surfaces.of(replicate, subgroups)
        by_age = np.array([[curves[name].at(sex, middles, times) for sex in evidence.sexes] for name in subgroups])
        return with_both_sexes(np.einsum("wa,gsatn->gswtn", weights, by_age), axis=1)

    years = times if study.wave_times else np.full(len(times), np.nan)
    sexes = [*evidence.sexes, "both"]
    keys = axes(subgroup=list(subgroups), sex=sexes, standard=STANDARDS, year=years, condition=study.bit_order)
    columns = _with_limits(evidence.design, prevalence, keys["subgroup"])
    ages = {"first_age": np.array(study.age_span[0]), "last_age": np.array(study.age_span[1])}
    has_sex = np.array(
        [[name == "all" or (name, sex) in evidence.subgroups for sex in evidence.sexes] for name in subgroups]
    )
    has_both = has_sex.sum(axis=1, keepdims=True) == len(SEXES)
    real = np.hstack([has_sex, has_both])[..., None, None, None]
    workspace.write("standard_prevalence", {"basis": "curve"} | keys | ages | columns, real)
