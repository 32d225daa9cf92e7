"""Build the cohort model's relations, and check them."""

import numpy as np

from chronic_db.cohort import tables, validate
from chronic_db.cohort.model import Model, OneSex, Result
from chronic_db.cohort.replicates import intervals
from chronic_db.cohort.review import review_estimate, review_forecast
from chronic_db.cohort.surveys import modelled_sexes
from chronic_db.constants import OLDEST
from chronic_db.evidence import Evidence
from chronic_db.inputs.life_table import write_life_table
from chronic_db.store.checks import run_checks
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort

CHECKS = ("people_are_conserved", "cases_fit_population")
_RESULTS = (
    *("pair_table", "state_incidence", "population_check", "incidence_check", "backtest_agreement", "holdout_error"),
    "backtest_equivalence",
)


def run_cohort(workspace: Workspace, evidence: Evidence, settings: Cohort) -> None:
    model = Model(workspace, evidence, settings)
    sums = model.sums(workspace, None)
    ratios = model.ratios.of(None) if model.ratios else None
    results = [model.result(one, sums, ratios, together=True) for one in model.sexes]
    official = validate.official_projection(workspace, model)
    for section in evidence.study.outside_incidence:
        validate.outside_incidence(workspace, model, section)
    figures = model.figures(results, None)
    limits, replicated = intervals(workspace, model, figures)
    for one, result in zip(model.sexes, results):
        _record_settings(workspace, model, one, result)
        review_estimate(workspace, model, one, result)
        tables.write_rates(workspace, model, one, result, figures, limits)
        tables.write_drivers(workspace, model, one, result)
    tables.write_forecasts(workspace, model, results, figures, limits, official)
    tables.write_population(workspace, model)
    write_cohort_life_tables(workspace, evidence, settings)
    if model.ratios:
        ages = np.arange(evidence.study.age_span[0], OLDEST + 1)
        model.ratios.write("cohort", ages, ages + 0.5, replicated)
    validate.backward(workspace, model, results)
    validate.holdout(workspace, model, results)
    workspace.make(*_RESULTS)
    review_forecast(workspace, model)
    run_checks(workspace, CHECKS)


def _record_settings(workspace: Workspace, model: Model, one: OneSex, result: Result) -> None:
    settings, study = model.settings, model.evidence.study
    row = settings.model_dump(include={"start", "until", "cycle_months", "calibrate", "hold_prevalence"})
    row |= {
        "sex": one.sex,
        "first_age": one.layout.ages[0],
        "last_age": one.layout.ages[-1],
        "mortality": study.cohort_mortality,
    }
    row |= {
        "rates_from": settings.rates_from[0],
        "rates_to": settings.rates_from[1],
        "log_overlap": result.outlook.rates.overlap,
    }
    workspace.write("cohort_setting", [row])


def write_cohort_life_tables(workspace: Workspace, evidence: Evidence, settings: Cohort) -> None:
    """`life_table` is the stationary model's if there is one, and otherwise that of the forecast's years."""
    for sex in modelled_sexes(evidence, settings) if not evidence.study.stationary else ():
        write_life_table(workspace, "all", sex, evidence.life["all"].chosen(sex, settings.rates_from))
