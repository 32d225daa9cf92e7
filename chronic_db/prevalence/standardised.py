"""Prevalence standardised directly for age: to the study's own people, and to the standard populations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.standards import STANDARDS, standard_weights
from chronic_db.evidence import Evidence
from chronic_db.prevalence.sample import asked_by_wave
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
        """Give the weight of each wave, sex and age group, and its prevalence of each condition.

        The shapes are (waves, SEXES, age groups, 1) and (waves, SEXES, age groups, n).
        """
        cells = self.sums.totals(self.weights, self.design.multipliers(replicate))
        people = cells.sum(axis=3, keepdims=True)
        return people, np.clip(ratio(cells @ self.has, people), 0, 1)


def write_standardised(workspace: Workspace, evidence: Evidence, surfaces: Surfaces | None) -> None:
    """Write standardised prevalence from the survey's waves, and from the surfaces if there are tables or subgroups.

    The waves give it as it was surveyed, and the surfaces give it as it was smoothed over sex, age and time.
    """
    workspace.create_empty("standardised_prevalence", "standard_prevalence")
    if evidence.study.survey:
        _write_waves(workspace, evidence, _read_cells(workspace, evidence))
    if surfaces and (evidence.study.prevalence or evidence.subgroups):
        _write_curves(workspace, evidence, surfaces)


def with_both_sexes(by_sex: Floats, axis: int) -> Floats:
    """Append the mean of the sexes along their `axis`. A standard population has as many men as women."""
    return np.concatenate([by_sex, by_sex.mean(axis=axis, keepdims=True)], axis=axis)


def _read_cells(workspace: Workspace, evidence: Evidence) -> _WaveCells:
    """Read the survey's weights at the modelled ages, arranged so that a replicate can weight them again."""
    study = evidence.study
    rows = workspace.arrays("unit_wave", first_age=study.age_span[0], resampled=evidence.design.resamples)
    masks, state = np.unique(rows["mask"], return_inverse=True)
    age_groups = int(rows["age_group"].max()) + 1
    shape = (len(study.survey), len(SEXES), age_groups, len(masks))
    sums = UnitSums.of(rows["unit"], [rows["wave_id"], rows["female"], rows["age_group"], state], shape)
    has = bits(len(study.bit_order))[masks]
    return _WaveCells(evidence.design, rows["weight"], sums, has, group_years=int(rows["years"][0]))


def _with_limits(design: Design, prevalence: Callable[[Replicate], Floats], whose: np.ndarray) -> Arrays:
    """Work out `prevalence` in the survey and in each replicate, and give the columns of its estimate and limits.

    `whose` names the wave or the subgroup of each figure, which sets its degrees of freedom.
    """
    estimate = prevalence(None)
    variance = ReplicateVariance(estimate, "share")
    if design.resamples:
        for replicate in range(design.replicates):
            variance.add(prevalence(replicate)[None])
    low, high = variance.limits(design, whose)
    return {"prevalence": estimate, "low": low, "high": high}


def _write_waves(workspace: Workspace, evidence: Evidence, cells: _WaveCells) -> None:
    """Standardise each wave's prevalence as it was surveyed, with no smoothing.

    `standardised_prevalence` weights the age groups as all the waves and sexes together do. `standard_prevalence`
    weights them as each standard population does.
    """
    study = evidence.study
    first_age, last_age = study.age_span
    surveyed, _ = cells.people_and_prevalence(None)
    study_weights = surveyed.sum(axis=(0, 1, 3))  # by age group
    group_starts = first_age + cells.group_years * np.arange(len(study_weights))
    weights_of_standards = np.add.reduceat(standard_weights(first_age, last_age), group_starts, axis=1)
    age_weights = np.vstack([study_weights, weights_of_standards])

    def prevalence(replicate: Replicate) -> Floats:
        """Take the mean over ages by each row of `age_weights`. Shape (those rows, waves, SEXES and both, n)."""
        people, by_age = cells.people_and_prevalence(replicate)
        weights = age_weights[:, None, None, :, None] * (people > 0)  # an age group with nobody in it is left out
        with np.errstate(invalid="ignore"):
            by_sex = (by_age * weights).sum(axis=3) / weights.sum(axis=3)
            return with_both_sexes(by_sex, axis=2)

    wave_numbers = np.arange(len(study.survey))[:, None, None]
    columns = _with_limits(evidence.design, prevalence, wave_numbers)
    by_study_weights = {name: values[0] for name, values in columns.items()}
    is_known = np.isfinite(by_study_weights["prevalence"]) & asked_by_wave(study)[:, None]
    keys = axes(wave=[wave.name for wave in study.survey], sex=[*SEXES, "both"], condition=study.bit_order)
    keys["year"] = np.array([wave.year for wave in study.survey], float)[:, None, None]
    workspace.write("standardised_prevalence", keys | by_study_weights, where=is_known & (keys["sex"] != "both"))

    # A figure that lacks an age group could not be set beside another country's.
    sex_has_every_age = surveyed.min(axis=2) > 0
    has_every_age = np.concatenate([sex_has_every_age, sex_has_every_age.all(axis=1, keepdims=True)], axis=1)
    about = {"basis": "survey", "subgroup": "all", "first_age": np.array(first_age), "last_age": np.array(last_age)}
    for number, standard in enumerate(STANDARDS, 1):
        figures = {name: values[number] for name, values in columns.items()}
        rows = {"standard": standard} | about | keys | figures
        workspace.write("standard_prevalence", rows, where=is_known & has_every_age)


def _write_curves(workspace: Workspace, evidence: Evidence, surfaces: Surfaces) -> None:
    """Add to `standard_prevalence` the figures of everybody's and each subgroup's surfaces, at each wave's time.

    A surface is a condition's prevalence, smoothed over sex, age and time. A subgroup gets rows only for the sexes that
    it has, and rows for both together only if it has both.
    """
    study = evidence.study
    times = surfaces.terms.waves
    subgroups = tuple(surfaces.observed.samples)
    age_weights = standard_weights(*study.age_span)
    middles = np.arange(OLDEST + 1) + 0.5

    def prevalence(replicate: Replicate) -> Floats:
        """Average over ages by each standard's weights. Shape (subgroups, sexes and both, STANDARDS, times, n)."""
        curves = surfaces.of(replicate, subgroups)
        by_age = np.array([[curves[name].at(sex, middles, times) for sex in evidence.sexes] for name in subgroups])
        # The axes are the standard (w), age (a), subgroup (g), sex (s), time (t) and condition (n).
        by_sex = np.einsum("wa,gsatn->gswtn", age_weights, by_age)
        return with_both_sexes(by_sex, axis=1)

    years = times if study.wave_times else np.full(len(times), np.nan)
    sexes = [*evidence.sexes, "both"]
    keys = axes(subgroup=list(subgroups), sex=sexes, standard=STANDARDS, year=years, condition=study.bit_order)
    columns = _with_limits(evidence.design, prevalence, keys["subgroup"])
    ages = {"first_age": np.array(study.age_span[0]), "last_age": np.array(study.age_span[1])}
    has_sex = np.array(
        [[name == "all" or (name, sex) in evidence.subgroups for sex in evidence.sexes] for name in subgroups]
    )
    has_both = has_sex.sum(axis=1, keepdims=True) == len(SEXES)
    has_people = np.hstack([has_sex, has_both])[..., None, None, None]
    workspace.write("standard_prevalence", {"basis": "curve"} | keys | ages | columns, where=has_people)
