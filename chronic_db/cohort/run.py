"""Build the cohort model's relations, and check them."""

import numpy as np

from chronic_db.cohort import tables, validate
from chronic_db.cohort.model import Model, OneSex, Result
from chronic_db.cohort.replicates import intervals
from chronic_db.cohort.surveys import modelled_sexes
from chronic_db.constants import OLDEST
from chronic_db.errors import listing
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
_MUCH_CLIPPED = 0.1
_POOR_AGREEMENT = 0.1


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
        _review(workspace, model, one, result)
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
    if (gap := settings.start - model.points["year"].max()) > 1:
        message = f"It is {gap:.3g} years after the last wave, whose prevalence is taken to hold until then."
        workspace.warn("late_start", "[cohort] start", message)
    for row in workspace.rows("backtest_agreement")[:1]:
        if row["ratio"] and abs(row["ratio"] - 1) > _POOR_AGREEMENT:
            message = (
                f"Projected from the first wave, pairs of conditions come out at {row['ratio']:.0%} of what the last"
                " wave shows. Expect a like error in forecasts of who has several."
            )
            workspace.warn("multimorbidity", "[cohort]", message)
    for row in workspace.rows("boost_shortfall"):
        workspace.warn(
            "outside_total",
            "[conditions]",
            f"At {row['points']} ages there are too few healthy people to meet it in full.",
        )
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


def _review(workspace: Workspace, model: Model, one: OneSex, result: Result) -> None:
    estimate, layout = result.estimate, one.layout

    def cells(flags: np.ndarray) -> str:
        return listing((f"age {layout.ages[age]} in {layout.years[year]}" for age, year in np.argwhere(flags)), 3)

    for bit, name in enumerate(model.names):
        if estimate.capped[..., bit].any():
            message = (
                f"For {one.sex}s at {cells(estimate.capped[..., bit])}, it has more deaths a year than people:"
                " fatality was capped."
            )
            workspace.warn("more_deaths_than_cases", name, message)
        below = estimate.one_way[..., bit] < 0
        raw = result.outlook.terms @ estimate.coefficients[bit] < 0
        if below.any() or raw.any():
            (workspace.warn if below.mean() > _MUCH_CLIPPED else workspace.note)(
                "negative_incidence",
                name,
                f"For {one.sex}s, {below.sum():,} of {below.size:,} rates by age and year, and {raw.sum():,} of"
                f" {raw.size:,} forecast rates by age and state, fell below zero and were set to zero.",
            )
    if estimate.exceeded.any():
        message = (
            f"At {cells(estimate.exceeded)}, the causes exceed the life table's deaths, and were cut to fit. Do some"
            " of them nest?"
        )
        workspace.warn("causes_exceed_deaths", f"{one.sex}s", message)
