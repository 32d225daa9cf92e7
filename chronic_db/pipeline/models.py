"""Get a study's models ready, with what they share. `check` stops here; a build goes on to run them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.evidence import Evidence
from chronic_db.mortality.excess import excess_deaths, pooled_states
from chronic_db.mortality.hazards import HazardRatios, prepare_ratios
from chronic_db.policy.exposure import Exposure, read_exposures
from chronic_db.policy.review import review_keys, review_prices
from chronic_db.prevalence.linked import Linked, link, review_pairs
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.onset_review import review_onset
from chronic_db.prevalence.review import review_surfaces
from chronic_db.prevalence.sample import read_samples
from chronic_db.prevalence.surfaces import Surfaces, fit_surfaces
from chronic_db.states import Floats
from chronic_db.stationary.model import StationaryModel
from chronic_db.stationary.prepare import prepare_stationary
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.describe import review_subgroups
from chronic_db.subgroups.division import Subgroups, prepare_subgroups

if TYPE_CHECKING:
    from chronic_db.cohort.model import CohortModel


@dataclass(frozen=True)
class Models:
    surfaces: Surfaces | None
    linked: Linked | None  # where no wave shows the states
    stationary: StationaryModel | None
    cohort: "CohortModel | None"
    subgroups: Subgroups | None
    exposures: dict[str, Exposure]  # the stationary model's, if there is one


def prepare_models(workspace: Workspace, evidence: Evidence) -> Models:
    """Work out what the models share, review it, and set up each model that the study asks for.

    The stationary model follows one generation for life, and the cohort model forecasts the population. They share
    `surfaces`, each condition's prevalence as a smooth function of sex, age and time. If no wave shows which conditions
    people have together, `linked` works that out from the surfaces and each pair's odds ratio. The `ratios` are hazard
    ratios of death, and `exposures` describe the risk factors. Whatever the study does not need is None.
    """
    study = evidence.study
    review_keys(workspace, study)
    review_prices(workspace, study)
    stationary_ratios = cohort_ratios = surfaces = linked = stationary = cohort = None
    if study.stationary_mortality == "hazard":
        stationary_ratios = prepare_ratios(workspace, evidence, study.stationary_conditions)
    if study.cohort_mortality == "hazard":
        cohort_ratios = prepare_ratios(workspace, evidence, study.bit_order)
    exposures = read_exposures(workspace, evidence)
    if subgroups := prepare_subgroups(workspace, evidence):
        review_subgroups(workspace, subgroups)
    review_pairs(workspace, study)
    if study.has_surface or not evidence.shows_states:
        surfaces, linked = _surfaces(workspace, evidence, cohort_ratios if study.cohort else stationary_ratios)
    if study.stationary:
        stationary = prepare_stationary(workspace, evidence, surfaces, linked, stationary_ratios, exposures, subgroups)
    if study.cohort:
        from chronic_db.cohort.prepare import prepare_cohort  # A stationary study does not wait for it to load.

        cohort = prepare_cohort(workspace, evidence, surfaces, linked, cohort_ratios, exposures, subgroups)
    if cohort and not stationary:
        exposures = dict(cohort.scenarios.exposures)
    return Models(surfaces, linked, stationary, cohort, subgroups, exposures)


def _surfaces(workspace: Workspace, evidence: Evidence, ratios: HazardRatios | None) -> tuple[Surfaces, Linked | None]:
    """Fit and review the surfaces: each condition's prevalence as a smooth function of sex, age and time.

    If no wave shows the states, which are the combinations of conditions, the second result works out their shares from
    the surfaces and each pair's odds ratio. Otherwise it is None. `ratios` are the hazard ratios of the model that has
    every condition, or None if it does not divide deaths by hazard ratios.
    """
    study, linked = evidence.study, None
    points, samples = read_samples(workspace, evidence, evidence.subgroup_names)
    no_excess = np.zeros((len(SEXES), OLDEST + 1, len(study.bit_order)))
    # A point is one sex and reported age in a wave or a table. The last argument puts every point into the fit.
    observed = Observed(evidence, points, samples, no_excess, np.ones(len(points["point"]), bool))

    def with_excess(states_of: Callable[[str], Floats]) -> Observed:
        """Add to the data each condition's excess: the death rate of people with it, less everybody's.

        `states_of` gives a sex's share in each combination of conditions, shaped (ages, combinations).
        """
        if not study.has_surface:  # Denton and Spencer's method, "ras", has no data on who dies.
            return observed
        return replace(observed, excess=excess_deaths(evidence, ratios.of(None) if ratios else None, states_of))

    if evidence.shows_states:
        surfaces = fit_surfaces(with_excess(partial(pooled_states, workspace, evidence)))
    else:
        # The excess needs the states, which here come from the surfaces, so those are first fitted with no excess. It
        # changes the fit only where people give their ages at onset, so only then are they fitted again.
        linked = link(fit_surfaces(observed))
        observed = with_excess(partial(linked.by_age, ages=np.arange(OLDEST + 1) + 0.5))
        surfaces = fit_surfaces(observed) if study.dated_conditions else replace(linked.surfaces, observed=observed)
        linked = replace(linked, surfaces=surfaces)
    review_surfaces(workspace, surfaces)
    if study.has_surface:
        review_onset(workspace, surfaces)
    return surfaces, linked
