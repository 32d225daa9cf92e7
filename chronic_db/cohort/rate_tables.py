"""Write the cohort model's rates as tidy tables: those that it estimated, and those that drive its forecast."""

import numpy as np

from chronic_db.cohort.estimate.balance import pair_cells
from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.model import CohortModel, OneSex, SexResult
from chronic_db.cohort.tables import AllLimits
from chronic_db.constants import OLDEST
from chronic_db.policy.effects import OTHER_DEATHS
from chronic_db.policy.limits import with_limits
from chronic_db.policy.run import Figures
from chronic_db.states import Floats, ratio
from chronic_db.store.workspace import Workspace, axes


def write_rates(
    workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult, figures: Figures, limits: AllLimits
) -> None:
    """Write one sex's estimated incidence and mortality, and the working from which each state's incidence follows."""
    estimate, grid, sex = result.estimate, one_sex.grid, {"sex": one_sex.sex}
    keys = sex | axes(age=grid.ages, year=grid.years, condition=model.names)

    p5, p95, factor, added = _state_summaries(estimate)
    incidence = with_limits(figures, limits, ("incidence", one_sex.sex), "rate")
    for end in ("low", "high"):  # a rate that was clipped to zero has no known limits
        incidence[end] = np.where(incidence["rate"] > 0, incidence[end], np.nan)
    workspace.write("cohort_incidence", keys | incidence | {"p5": p5, "p95": p95})
    workspace.write("calibration", keys | {"one_way_rate": estimate.one_way, "factor": factor, "added": added})

    fatality = with_limits(figures, limits, ("fatality", one_sex.sex), "rate")
    workspace.write("case_fatality", keys | fatality | {"undiagnosed_rate": _undiagnosed_deaths(model, one_sex)})
    deaths = {"rate": estimate.fatality.base, "all_cause_rate": one_sex.deaths.all_cause[grid.ages]}
    workspace.write("base_mortality", sex | axes(age=grid.ages, year=grid.years) | deaths)

    overall = with_limits(figures, limits, ("overall_incidence", one_sex.sex), "rate")
    workspace.write("overall_incidence", sex | {"model": "cohort"} | axes(condition=model.names) | overall)
    _write_pair_tables(workspace, model, one_sex, estimate)
    _write_pair_effects(workspace, model, one_sex, estimate)
    _write_regression(workspace, one_sex)


def _state_summaries(estimate: Estimate) -> tuple[Floats, Floats, Floats, Floats]:
    """Give the 5th and 95th percentiles of incidence over the states, and the `factor` and `added` that make it.

    Each has the shape (ages, years, n). `factor` multiplies the regression of Kasajima and others, and is 1, or 0 when
    calibrated. `added` is the healthy's rate when calibrated, and otherwise 0.
    """
    p5, p95, factor, added = np.zeros((4, *estimate.prevalence.shape))
    for year in range(len(estimate.grid.years)):
        for bit, incidence in enumerate(estimate.in_year(year)):
            p5[:, year, bit], p95[:, year, bit] = np.percentile(incidence.rates, (5, 95), axis=1)
            factor[:, year, bit] = incidence.factor
            added[:, year, bit] = incidence.added
    return p5, p95, factor, added


def _undiagnosed_deaths(model: CohortModel, one_sex: OneSex) -> Floats:
    """Give the rate of each cause's deaths that `undiagnosed_deaths` moves to the base rate. Shape (ages, years, n)."""
    grid = one_sex.grid
    conditions = model.evidence.study.conditions.values()
    if model.ratios or not any(condition.undiagnosed_deaths for condition in conditions):
        return np.zeros((len(grid.ages), len(grid.years), len(model.names)))
    by_year = [model.evidence.cause_rates(one_sex.sex, year, diagnosed=False)[grid.ages] for year in grid.years_seen]
    return np.stack(by_year, axis=1)


def _write_pair_tables(workspace: Workspace, model: CohortModel, one_sex: OneSex, estimate: Estimate) -> None:
    """Write each pair's smoothed 2 by 2 table, and the incidence within it, for each birth cohort and year."""
    observations, sex = one_sex.grid.observations, {"sex": one_sex.sex}
    both, within_pairs = estimate.within_pairs
    keys = axes(
        observation=np.arange(len(observations.born)),
        condition=model.names,
        other=model.names,
        has_other=np.array([False, True]),
    )
    observation = keys.pop("observation")
    keys |= {"cohort": observations.born[observation], "year": observations.year[observation]}
    cases, at_risk = within_pairs.cases, within_pairs.at_risk
    columns = {"cases": cases, "at_risk": at_risk, "rate": ratio(cases, at_risk)}
    workspace.write("pair_incidence", sex | keys | columns, at_risk > 0)

    # A whole table has no axis for `has_other`, and each pair is written once.
    table_keys = {name: keys[name][..., 0] for name in ("condition", "other", "cohort", "year")}
    each_pair_once = np.triu(np.ones(both.shape[1:], bool), 1)
    neither, other_only = pair_cells(both)
    shares = {
        "neither": neither,
        "condition_only": other_only.transpose(0, 2, 1),
        "other_only": other_only,
        "with_both": both,
    }
    workspace.write("smoothed_pair_table", sex | table_keys | shares, each_pair_once)


def _write_pair_effects(workspace: Workspace, model: CohortModel, one_sex: OneSex, estimate: Estimate) -> None:
    """Write each condition's effect on each other's onset: the fitted level, and the whole effect at every age.

    Each is a factor on the rate of onset. The level is the fitted line's value at 60. The whole effect adds the line's
    slope in age, and any effect that the study states.
    """
    sex, ages = {"sex": one_sex.sex}, model.ages[one_sex.sex]
    level = np.exp(estimate.association.lines[0])
    workspace.write("pair_calibration", sex | axes(condition=model.names, other=model.names) | {"factor": level})

    effects = estimate.effects(len(ages))
    keys = axes(age=ages, condition=model.names, other=model.names)
    columns = {"without_other": effects[..., 0], "with_other": effects[..., 1]}
    workspace.write("pair_effect", sex | keys | columns, ~np.eye(len(model.names), dtype=bool))


def _write_regression(workspace: Workspace, one_sex: OneSex) -> None:
    """Write the parts of Kasajima and others' regression, with which SQL can work out any state's incidence.

    The solver turns the incidence observed in each birth cohort and year into coefficients. The terms are what those
    coefficients multiply, at each age and year.
    """
    grid, observations, sex = one_sex.grid, one_sex.grid.observations, {"sex": one_sex.sex}
    terms = np.arange(len(observations.solver))
    keys = {"term": terms[:, None], "cohort": observations.born, "year": observations.year}
    workspace.write("regression_solver", sex | keys | {"weight": observations.solver})
    keys = axes(age=grid.ages, year=grid.years, term=terms)
    workspace.write("regression_term", sex | keys | {"value": grid.terms}, grid.terms != 0)


def write_drivers(workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult) -> None:
    """Write the rates, starting states, trends and factors from which `simulate` lives the forecast's lives."""
    drivers, rates = result.drivers, result.drivers.rates
    sex, ages = {"sex": one_sex.sex}, model.ages[one_sex.sex]
    ages_with_onset, terms = drivers.terms.shape

    onset_row = np.minimum(np.arange(len(ages) - 1), ages_with_onset - 1)  # older ages repeat the last row
    columns = {
        "factor": drivers.factor[onset_row],
        "added": drivers.added[onset_row],
        "fatality": rates.fatality,
        "base": rates.base[:, None],
        "recovery": rates.recovery,
        "fatal": rates.fatal,
    }
    workspace.write("forecast_rate", sex | axes(age=ages[:-1], condition=model.names) | columns)

    keys = axes(age=ages[:ages_with_onset], term=np.arange(terms))
    workspace.write("forecast_term", sex | keys | {"value": drivers.terms})

    start = result.opening.start
    keys = axes(age=ages, mask=np.arange(start.shape[1]))
    workspace.write("forecast_start", sex | keys | {"share": start}, start > 0)

    course = {
        "on_onset": one_sex.future.course.on_onset[:-1, None],
        "on_deaths": result.forecast.on_deaths[: len(model.years), ages, None],
    }
    workspace.write("forecast_course", sex | axes(year=model.years, age=ages, condition=model.names) | course)
    _write_scenario_factors(workspace, model, one_sex, result)


def _write_scenario_factors(workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult) -> None:
    """Write `forecast_factor`, with a row wherever a scenario changes one of this sex's rates."""
    columns, changing = result.factors[:, : len(model.years)].as_columns()
    masks, on_onset = columns.pop("mask"), columns.pop("on_onset")
    # In a condition's row, `factor` is on its onset. In the row for other deaths, it is on those deaths.
    is_condition = masks != OTHER_DEATHS
    columns["factor"] = np.where(is_condition, on_onset, columns["on_deaths"])
    columns["on_deaths"] = np.where(is_condition, columns["on_deaths"], 1)
    ages = np.arange(one_sex.grid.ages[0] - 1, OLDEST + 1)  # those of `forecast_moments`
    keys = axes(scenario=model.scenarios.names, year=model.years, age=ages, mask=masks)
    workspace.write("forecast_factor", {"sex": one_sex.sex} | keys | columns, changing)
