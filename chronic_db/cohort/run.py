"""Build the cohort model's relations, and check them."""

from typing import Any

import numpy as np

from chronic_db.cohort import tables, validate
from chronic_db.cohort.model import BUDGET, CohortModel, OneSex, SexResult
from chronic_db.cohort.replicates import RoughReruns
from chronic_db.cohort.review import review_clipping, review_estimate, review_forecast
from chronic_db.cohort.skill import write_skill
from chronic_db.policy.limits import Kind
from chronic_db.policy.rerunnable import Onset, Rerunnable
from chronic_db.policy.run import CHANGE, LOG_HAZARD_RATIOS, TOTAL, Figures, Run
from chronic_db.policy.worth import work_out_worth
from chronic_db.states import Floats, ratio
from chronic_db.store.checks import run_checks
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.store.workspace import Workspace

CHECKS = ("people_are_conserved", "cases_fit_population")
_RESULTS = (
    *("pair_table", "state_incidence", "population_check", "incidence_check", "backtest_agreement", "holdout_error"),
    "backtest_equivalence",
    "forecast_verdict",
    "case_change",
)


def run_cohort(workspace: Workspace, model: CohortModel) -> None:
    survey = Run(None, model.evidence.study)
    sums = model.sums(workspace, survey)
    results = model.results(sums, survey)
    figures = model.figures(results, survey)
    rerunnable = Rerunnable(
        name="cohort",
        scenarios=model.scenarios,
        per_person=False,
        estimate=figures,
        kinds=_kinds(figures),
        onset=[_onset(result) for result in results],
        effects=_effects(model, results),
        rerun=RoughReruns(model.roughly(), ReplicateWorkspaces(workspace), sums, figures),
        advice="More people or fewer conditions would help.",
    )
    limits = work_out_worth(workspace, rerunnable)
    for one, result in zip(model.sexes, results):
        _record_settings(workspace, model, one, result)
        review_estimate(workspace, model, one, result)
        tables.write_rates(workspace, model, one, result, figures, limits)
        tables.write_drivers(workspace, model, one, result)
    review_clipping(workspace, model, results)
    tables.write_forecasts(workspace, model, results, figures, limits)
    tables.write_standard_prevalence(workspace, model, figures, limits)
    tables.write_budget(workspace, model, figures, limits)
    tables.write_population(workspace, model)
    if model.ratios:
        model.ratios.write(workspace, "cohort", model.ratio_ages, model.ratio_ages + 0.5, limits[LOG_HAZARD_RATIOS])
    validate.backward(workspace, model, results)
    validate.holdout(workspace, model, results)
    write_skill(workspace, model, results)
    workspace.make(*_RESULTS)
    review_forecast(workspace, model)
    run_checks(workspace, CHECKS)


def _kinds(figures: Figures) -> dict[Any, Kind]:
    """Fatality is below zero for a condition that protects, and every other figure of one sex is an amount."""
    kinds: dict[Any, Kind] = {TOTAL: Kind("amount", of_policy=True)}
    kinds |= dict.fromkeys((CHANGE, BUDGET), Kind("any", of_policy=True))
    for name, values in figures.items():
        if name == LOG_HAZARD_RATIOS:
            kinds[name] = Kind("any")
        elif isinstance(name, tuple) and name[0] == "standardised":
            kinds[name] = Kind("share")
        elif isinstance(name, tuple):
            kinds[name] = Kind("any" if (values < 0).any() else "amount")
    return kinds


def _onset(result: SexResult) -> Onset:
    """Incidence is new cases over the years lived free of the condition, at `forecast_moments`."""
    tallies = result.forecast.tallies
    free = tallies.people[..., None] - tallies.cases
    incidence = ratio(tallies.new_cases, free - tallies.new_cases / 2)
    of_entrants = np.zeros_like(incidence[:, :, :1])  # unknown, and so not held
    return Onset(result.factors.on_onset, np.concatenate([of_entrants, incidence], axis=2))


def _effects(model: CohortModel, results: list[SexResult]) -> Floats:
    """The geometric mean over the sexes and the modelled ages."""
    if not model.settings.calibrate:
        return np.full((len(model.names),) * 2, np.nan)
    effects = [result.estimate.effects(len(result.estimate.grid.ages))[..., 1] for result in results]
    return np.exp(np.log(np.concatenate(effects)).mean(axis=0))


def _record_settings(workspace: Workspace, model: CohortModel, one: OneSex, result: SexResult) -> None:
    settings, study = model.settings, model.evidence.study
    row = settings.model_dump(
        include={
            "start",
            "until",
            "cycle_months",
            "calibrate",
            "hold_prevalence",
            "align",
            "future_life_tables",
            "mortality_trend",
        }
    )
    row |= {
        "sex": one.sex,
        "first_age": one.grid.ages[0],
        "last_age": one.grid.ages[-1],
        "mortality": study.cohort_mortality,
    }
    row |= {
        "rates_from": settings.rates_from[0],
        "rates_to": settings.rates_from[1],
        "log_overlap": result.drivers.rates.overlap,
    }
    workspace.write("cohort_setting", [row])
