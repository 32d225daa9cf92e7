"""Get a study's models ready, with what they share. `check` stops here; a build goes on to run them."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.model import CohortModel
from chronic_db.cohort.prepare import prepare_cohort
from chronic_db.evidence import Evidence
from chronic_db.mortality.excess import excess_deaths
from chronic_db.mortality.hazards import HazardRatios, prepare_ratios
from chronic_db.policy.exposure import Exposure, read_exposures
from chronic_db.policy.review import review_keys, review_prices
from chronic_db.prevalence.onset_review import review_onset
from chronic_db.prevalence.review import review_surfaces
from chronic_db.prevalence.sample import read_samples
from chronic_db.prevalence.surfaces import Observed, Surfaces, fit_surfaces
from chronic_db.stationary.model import StationaryModel
from chronic_db.stationary.prepare import prepare_stationary
from chronic_db.store.workspace import Workspace


@dataclass(frozen=True)
class Models:
    surfaces: Surfaces | None
    stationary: StationaryModel | None
    cohort: CohortModel | None
    exposures: dict[str, Exposure]  # the stationary model's, if there is one


def prepare_models(workspace: Workspace, evidence: Evidence) -> Models:
    study = evidence.study
    review_keys(workspace, study)
    review_prices(workspace, study)
    stationary_ratios = cohort_ratios = surfaces = stationary = cohort = None
    if study.stationary_mortality == "hazard":
        stationary_ratios = prepare_ratios(workspace, evidence, study.stationary_conditions)
    if study.cohort_mortality == "hazard":
        cohort_ratios = prepare_ratios(workspace, evidence, study.bit_order)
    exposures = read_exposures(workspace, evidence)
    if study.has_surface:
        surfaces = _surfaces(workspace, evidence, cohort_ratios if study.cohort else stationary_ratios)
    if study.stationary:
        stationary = prepare_stationary(workspace, evidence, study.stationary, surfaces, stationary_ratios, exposures)
    if study.cohort:
        cohort = prepare_cohort(workspace, evidence, study.cohort, surfaces, cohort_ratios, exposures)
    return Models(
        surfaces, stationary, cohort, dict(cohort.scenarios.exposures) if cohort and not stationary else exposures
    )


def _surfaces(workspace: Workspace, evidence: Evidence, ratios: HazardRatios | None) -> Surfaces:
    """`ratios` are those of the model that has every condition; None if it takes its deaths from their causes."""
    study = evidence.study
    subgroups = [name for name, _ in evidence.subgroups] if study.stationary_mortality in ("hazard", "cause") else []
    points, samples = read_samples(workspace, evidence, list(dict.fromkeys(subgroups)))
    excess = excess_deaths(workspace, evidence, ratios.of(None) if ratios else None)
    surfaces = fit_surfaces(Observed(evidence, points, samples, excess, np.ones(len(points["point"]), bool)))
    review_surfaces(workspace, surfaces)
    review_onset(workspace, surfaces)
    return surfaces
