"""Build the cohort model's relations, and check them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from chronic_db.cohort import rate_tables, tables, validate
from chronic_db.cohort.estimate.points import boosted
from chronic_db.cohort.model import BUDGET, CohortModel, OneSex, SexResult
from chronic_db.cohort.replicates import RoughReruns
from chronic_db.cohort.review import review_clipping, review_estimate, review_forecast
from chronic_db.cohort.skill import testing_skill
from chronic_db.cohort.whole_run import SUBGROUP_CHANGE, SUBGROUP_TOTAL, WholeRun
from chronic_db.policy.knock_on import run_directly, write_knock_on
from chronic_db.policy.limits import Kind, replicate_runs
from chronic_db.policy.rerunnable import Rerunnable
from chronic_db.policy.run import CHANGE, LOG_HAZARD_RATIOS, TOTAL, Figures, Run
from chronic_db.policy.worth import work_out_worth
from chronic_db.states import Arrays, Floats
from chronic_db.store.checks import run_checks
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.adding_up import review_forecasts

CHECKS = ("people_are_conserved", "cases_fit_population")
_RESULTS = (
    "pair_table",
    "state_incidence",
    "population_check",
    "incidence_check",
    "backtest_agreement",
    "holdout_error",
    "backtest_equivalence",
    "forecast_verdict",
    "case_change",
)


def run_cohort(workspace: Workspace, model: CohortModel, other_work: Callable[[], None] | None) -> None:
    """Run the cohort model on the survey and on its replicates, write every result, and test the forecast.

    `other_work` is any work that the caller has for the database. It is done while the replicates run on other cores.
    """
    rerun = RoughReruns(model, ReplicateWorkspaces(workspace), _survey_cells(workspace, model))
    with rerun.started(replicate_runs(model.evidence)) as replicates:
        if other_work:
            other_work()
        whole = rerun.exact
        rerunnable = _rerunnable(rerun, replicates)
        # This gathers the replicates, appraises the scenarios, and gives every figure's limits.
        limits = work_out_worth(workspace, rerunnable)

    with testing_skill(workspace, model, whole.results):
        # A second run, with each condition's incidence held, shows the part of each gain that comes through the others.
        write_knock_on(workspace, rerunnable, run_directly(rerunnable))
        _write_results(workspace, model, whole, limits)
        validate.backward(workspace, model, whole.results)
        validate.holdout(workspace, model, whole.results)
    workspace.make(*_RESULTS)
    review_forecast(workspace, model)
    if model.subgroups:
        review_forecasts(workspace, model.subgroups)
    run_checks(workspace, CHECKS)


def _survey_cells(workspace: Workspace, model: CohortModel) -> Arrays:
    """Fill `point_count`, and give the survey's weight by point and state. Where the states are linked, it has none."""
    if model.linked:
        workspace.create_empty("point_count")
        return {}
    return boosted(workspace, model.counts(Run(None, model.evidence.study)))


def _rerunnable(rerun: RoughReruns, replicates: Iterator[Figures]) -> Rerunnable:
    """Gather what `policy/` needs to put limits on the survey's figures and to appraise its scenarios.

    The survey's figures are those of the full model, for everybody and each subgroup. The `replicates` and any other
    reruns use the model's faster, rough form, corrected by how far that form misses those figures.
    """
    model, whole = rerun.model, rerun.exact
    return Rerunnable(
        name="cohort",
        scenarios=model.scenarios,
        per_person=False,
        estimate=whole.figures,
        kinds=_kinds(model, whole.figures),
        onset=whole.onset,
        effects=_effects(model, whole.results),
        rerun=rerun,
        replicates=replicates,
        advice="More people or fewer conditions would help.",
    )


def _write_results(workspace: Workspace, model: CohortModel, whole: WholeRun, limits: tables.AllLimits) -> None:
    """Write the survey's estimate and forecast with their limits, and any findings about the estimate."""
    results, figures = whole.results, whole.figures
    for one_sex, result in zip(model.sexes, results):
        _record_settings(workspace, model, one_sex, result)
        review_estimate(workspace, model, one_sex, result)
        rate_tables.write_rates(workspace, model, one_sex, result, figures, limits)
        rate_tables.write_drivers(workspace, model, one_sex, result)
    review_clipping(workspace, model, results)
    tables.write_forecasts(workspace, model, results, figures, limits)
    tables.write_subgroup_forecasts(workspace, model, whole, limits)
    tables.write_standard_prevalence(workspace, model, figures, limits)
    tables.write_budget(workspace, model, figures, limits)
    tables.write_population(workspace, model)
    if model.ratios:
        model.ratios.write(workspace, "cohort", model.ratio_ages, model.ratio_ages + 0.5, limits[LOG_HAZARD_RATIOS])


def _kinds(model: CohortModel, figures: Figures) -> dict[Any, Kind]:
    """Say what range each figure lies in, which settles the scale on which its limits are found.

    `of_policy` marks a figure that holds gains or costs, which assumed numbers can skew. A figure of one sex, whose key
    is a tuple, is a share if it is standardised prevalence. Otherwise it is an amount, unless it goes below zero, as
    fatality does for a condition that protects.
    """
    kinds: dict[Any, Kind] = {TOTAL: Kind("amount", of_policy=True)}
    kinds |= dict.fromkeys((CHANGE, BUDGET), Kind("any", of_policy=True))
    if model.subgroups:
        names = np.array(model.subgroup_names, object)[:, None, None, None]
        is_skewed = bool(model.evidence.study.assumptions)  # otherwise their many replicates need not be kept
        kinds[SUBGROUP_TOTAL] = Kind("amount", subgroups=names, of_policy=is_skewed)
        kinds[SUBGROUP_CHANGE] = Kind("any", subgroups=names, of_policy=is_skewed)
    for name, values in figures.items():
        if name == LOG_HAZARD_RATIOS:
            kinds[name] = Kind("any")
        elif isinstance(name, tuple) and name[0] == "standardised":
            kinds[name] = Kind("share")
        elif isinstance(name, tuple):
            kinds[name] = Kind("any" if (values < 0).any() else "amount")
    return kinds


def _effects(model: CohortModel, results: list[SexResult]) -> Floats:
    """Give the effect of having the column's condition on the row's onset. Shape (n, n).

    It is a ratio of rates, as a geometric mean over the sexes and the modelled ages. The estimator as Kasajima and
    others published it fits no such effects, and gives NaN.
    """
    n = len(model.names)
    if not model.settings.calibrate:
        return np.full((n, n), np.nan)
    by_sex = [result.estimate.effects(len(result.estimate.grid.ages))[..., 1] for result in results]
    log_effects = np.log(np.concatenate(by_sex))
    return np.exp(log_effects.mean(axis=0))


def _record_settings(workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult) -> None:
    """Write one sex's row of `cohort_setting`, which records how its forecast was made."""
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
        "sex": one_sex.sex,
        "first_age": one_sex.grid.ages[0],
        "last_age": one_sex.grid.ages[-1],
        "mortality": study.cohort_mortality,
    }
    row |= {
        "rates_from": settings.rates_from[0],
        "rates_to": settings.rates_from[1],
        "log_overlap": result.drivers.rates.overlap,
    }
    workspace.write("cohort_setting", [row])
