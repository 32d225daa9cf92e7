"""Write the cohort model's forecast as tidy tables. rate_tables.py writes the rates behind it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chronic_db.cohort.future import static_forecast
from chronic_db.cohort.model import BUDGET, CohortModel, OneSex, SexResult
from chronic_db.cohort.whole_run import SUBGROUP_CHANGE, SUBGROUP_TOTAL, WholeRun
from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.standards import STANDARDS
from chronic_db.policy.limits import Limits, with_limits
from chronic_db.policy.run import CHANGE, TOTAL, Figures, Run
from chronic_db.prevalence.joint import combinations
from chronic_db.states import ratio
from chronic_db.store.workspace import Workspace, axes

AllLimits = Mapping[Any, Limits]  # keyed as the figures are


def write_forecasts(
    workspace: Workspace, model: CohortModel, results: list[SexResult], figures: Figures, limits: AllLimits
) -> None:
    """Write everybody's forecast: each sex's tables, and then `forecast_total` for the sexes together."""
    static_totals = []
    for group, (one_sex, result) in enumerate(zip(model.sexes, results)):
        _write_sex_forecast(workspace, model, one_sex, result, figures, limits)
        _write_combinations(workspace, model, one_sex, result)
        static_totals.append(model.static_totals(one_sex, result, group))
    keys = axes(scenario=model.scenarios.names, year=model.years, measure=_measure_names(model, results[0]))
    totals = with_limits(figures, limits, TOTAL, "value") | with_limits(figures, limits, CHANGE, "change", "change_")
    workspace.write("forecast_total", keys | totals | {"static_value": np.sum(static_totals, axis=0)})


def _measure_names(model: CohortModel, result: SexResult) -> list[str]:
    """List the measures of `forecast_total` in their order, which is the same for any `result`."""
    return list(model.measures(result, Run(None, model.evidence.study)))


def _write_sex_forecast(
    workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult, figures: Figures, limits: AllLimits
) -> None:
    """Write one sex's cases, people, deaths, use of services and migrants, in each scenario and year."""
    sex = {"sex": one_sex.sex}
    years = len(model.years)
    levels = {"scenario": model.scenarios.names, "year": model.years, "age": model.ages[one_sex.sex]}
    tallies = result.forecast.tallies.first(years)
    static = static_forecast(one_sex.future, result.forecast.tallies.first(years + 1))

    cases = with_limits(figures, limits, ("cases", one_sex.sex), "persons")
    cases |= {"prevalence": ratio(tallies.cases, tallies.people[..., None]), "static_persons": static.cases[:, :-1]}
    workspace.write("forecast", sex | axes(**levels, condition=model.names) | cases)

    people = with_limits(figures, limits, ("by_count", one_sex.sex), "persons")
    workspace.write("forecast_population", sex | axes(**levels, n_conditions=np.arange(len(model.names) + 1)) | people)
    workspace.write("forecast_death", sex | axes(**levels) | {"deaths": tallies.deaths[..., 0]})

    keys = axes(scenario=model.scenarios.names, year=model.years, service=list(model.evidence.study.services))
    workspace.write("forecast_utilization", sex | keys | with_limits(figures, limits, ("use", one_sex.sex), "amount"))

    migrants = result.forecast.migrants[:, :years]
    workspace.write("forecast_migration", sex | axes(**levels) | {"migrants": migrants}, migrants != 0)


def _write_combinations(workspace: Workspace, model: CohortModel, one_sex: OneSex, result: SexResult) -> None:
    """Write one sex's people with each pair and triple of conditions, by decade of age."""
    ages = model.ages[one_sex.sex]
    decades = np.unique(np.maximum(ages // 10 * 10, ages[0]))  # the first age of each
    by_age = result.forecast.tallies.first(len(model.years)).together
    by_decade = np.add.reduceat(by_age, decades - ages[0], axis=2)
    state_names = {row["mask"]: row["state"] for row in workspace.rows("state")}
    conditions = [state_names[mask] for mask in combinations(len(model.names))]
    keys = axes(scenario=model.scenarios.names, year=model.years, age=decades, conditions=conditions)
    workspace.write("forecast_combination", {"sex": one_sex.sex} | keys | {"persons": by_decade})


def write_subgroup_forecasts(workspace: Workspace, model: CohortModel, whole: WholeRun, limits: AllLimits) -> None:
    """Write each subgroup's yearly totals and their changes under the scenarios. Without subgroups there are none."""
    workspace.create_empty("subgroup_forecast")
    if not model.subgroups:
        return
    measures = _measure_names(model, whole.results[0])
    keys = axes(subgroup=model.subgroup_names, scenario=model.scenarios.names, year=model.years, measure=measures)
    columns = with_limits(whole.figures, limits, SUBGROUP_TOTAL, "value")
    columns |= with_limits(whole.figures, limits, SUBGROUP_CHANGE, "change", "change_")
    columns["static_value"] = np.array(list(whole.static_subgroups.values()))
    workspace.write("subgroup_forecast", keys | columns)


def write_standard_prevalence(workspace: Workspace, model: CohortModel, figures: Figures, limits: AllLimits) -> None:
    """Write the baseline's age-standardised prevalence for each sex, and for both if their ages are the same."""
    spans = {one_sex.sex: model.settings.ages_by_sex[one_sex.sex] for one_sex in model.sexes}
    if len(spans) == len(SEXES) and spans["male"] == spans["female"]:
        spans["both"] = spans["male"]
    keys = axes(standard=STANDARDS, year=model.years, condition=model.names)
    for sex, (first_age, last_age) in spans.items():
        about = {"basis": "forecast", "subgroup": "all", "sex": sex}
        ages = {"first_age": np.array(first_age), "last_age": np.array(last_age)}
        columns = with_limits(figures, limits, ("standardised", sex), "prevalence")
        workspace.write("standard_prevalence", about | keys | ages | columns)


def write_budget(workspace: Workspace, model: CohortModel, figures: Figures, limits: AllLimits) -> None:
    """Write what each scenario but the baseline adds to each year's spending, with limits on the total."""
    if model.evidence.study.appraises:
        # The figure's shape is (scenarios, years, 3), with the baseline first and the total last.
        programme, care, total = np.moveaxis(figures[BUDGET][1:], -1, 0)
        low, high = (limit[1:, :, -1] for limit in limits[BUDGET])
        columns = {"programme_cost": programme, "care_cost_change": care, "total": total, "low": low, "high": high}
        workspace.write("budgeted", axes(scenario=model.scenarios.names[1:], year=model.years) | columns)


def write_population(workspace: Workspace, model: CohortModel) -> None:
    """Write the population on 1 January of the estimate's years and of the forecast's first.

    A year that lies more than a year outside the population's own counts is left out.
    """
    population = model.evidence.population
    assert population
    for one_sex in model.sexes:
        counted = population.years(one_sex.sex)
        years = sorted({*map(int, one_sex.grid.years), model.settings.start})
        years = [year for year in years if counted[0] - 1 <= year <= counted[-1] + 1]
        people = np.array([population.on_first_day(one_sex.sex, year) for year in years])
        workspace.write(
            "population",
            {"sex": one_sex.sex, "persons": people} | axes(year=np.array(years), age=np.arange(OLDEST + 1)),
            ~np.isnan(people),
        )
