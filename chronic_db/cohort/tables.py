"""Write the cohort model's arrays back as tidy tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from chronic_db.cohort.estimate.balance import pair_cells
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

AllLimits = Mapping[Any, Limits]


def write_rates(
    workspace: Workspace, model: CohortModel, one: OneSex, result: SexResult, figures: Figures, limits: AllLimits
) -> None:
    estimate, grid, sex = result.estimate, one.grid, {"sex": one.sex}
    detail = {key: np.zeros(estimate.fatality.added.shape) for key in ("p5", "p95", "factor", "added")}
    for year in range(len(grid.years)):
        for bit, found in enumerate(estimate.in_year(year)):
            for key, values in zip(detail, (*np.percentile(found.rates, (5, 95), axis=1), found.factor, found.added)):
                detail[key][:, year, bit] = values
    keys = sex | axes(age=grid.ages, year=grid.years, condition=model.names)
    percentiles = {key: detail[key] for key in ("p5", "p95")}
    rates = with_limits(figures, limits, ("incidence", one.sex), "rate")
    rates |= {end: np.where(rates["rate"] > 0, rates[end], np.nan) for end in ("low", "high")}  # clipped, so unknown
    workspace.write("cohort_incidence", keys | rates | percentiles)
    workspace.write(
        "calibration", keys | {"one_way_rate": estimate.one_way, "factor": detail["factor"], "added": detail["added"]}
    )
    undiagnosed = np.zeros(estimate.fatality.added.shape)
    if any(condition.undiagnosed_deaths for condition in model.evidence.study.conditions.values()) and not model.ratios:
        undiagnosed = np.stack(
            [model.evidence.cause_rates(one.sex, int(year), False)[grid.ages] for year in grid.years], axis=1
        )
    workspace.write(
        "case_fatality",
        keys | with_limits(figures, limits, ("fatality", one.sex), "rate") | {"undiagnosed_rate": undiagnosed},
    )
    deaths = {"rate": estimate.fatality.base, "all_cause_rate": one.deaths.all_cause[grid.ages]}
    workspace.write("base_mortality", sex | axes(age=grid.ages, year=grid.years) | deaths)
    overall = with_limits(figures, limits, ("overall_incidence", one.sex), "rate")
    workspace.write("overall_incidence", sex | {"model": "cohort"} | axes(condition=model.names) | overall)
    _write_factors(workspace, model, one, result)


def _write_factors(workspace: Workspace, model: CohortModel, one: OneSex, result: SexResult) -> None:
    estimate, grid, sex = result.estimate, one.grid, {"sex": one.sex}
    born, year = grid.observations.born, grid.observations.year
    terms = np.arange(len(grid.observations.solver))
    cells = axes(
        observation=np.arange(len(born)), condition=model.names, other=model.names, has_other=np.array([False, True])
    )
    place = cells.pop("observation")
    both, factors = estimate.within_pairs
    columns = {"cohort": born[place], "year": year[place], "cases": factors.cases, "at_risk": factors.at_risk}
    workspace.write(
        "pair_incidence", sex | cells | columns | {"rate": ratio(factors.cases, factors.at_risk)}, factors.at_risk > 0
    )
    neither, other_only = pair_cells(both)
    pairs = {
        key: values[..., 0]
        for key, values in (cells | columns).items()
        if key in ("condition", "other", "cohort", "year")
    }
    shares = {
        "neither": neither,
        "condition_only": other_only.transpose(0, 2, 1),
        "other_only": other_only,
        "with_both": both,
    }
    workspace.write("smoothed_pair_table", sex | pairs | shares, np.triu(np.ones(both.shape[1:], bool), 1))
    workspace.write(
        "pair_calibration",
        sex | axes(condition=model.names, other=model.names) | {"factor": np.exp(estimate.association.lines[0])},
    )
    effects = estimate.effects(OLDEST + 1 - grid.ages[0])
    keys = axes(age=model.ages[one.sex], condition=model.names, other=model.names)
    columns = {"without_other": effects[..., 0], "with_other": effects[..., 1]}
    workspace.write("pair_effect", sex | keys | columns, ~np.eye(len(model.names), dtype=bool))
    workspace.write(
        "regression_solver",
        sex | {"term": terms[:, None], "cohort": born, "year": year, "weight": grid.observations.solver},
    )
    workspace.write(
        "regression_term",
        sex | axes(age=grid.ages, year=grid.years, term=terms) | {"value": grid.terms},
        grid.terms != 0,
    )


def write_drivers(workspace: Workspace, model: CohortModel, one: OneSex, result: SexResult) -> None:
    """What `simulate` needs to live the same lives as the forecast."""
    ahead, sex, ages = result.drivers, {"sex": one.sex}, model.ages[one.sex]
    held = np.minimum(np.arange(len(ages) - 1), len(ahead.terms) - 1)
    columns = {
        "factor": ahead.factor[held],
        "added": ahead.added[held],
        "fatality": ahead.rates.fatality,
        "base": ahead.rates.base[:, None],
        "recovery": ahead.rates.recovery,
        "fatal": ahead.rates.fatal,
    }
    workspace.write("forecast_rate", sex | axes(age=ages[:-1], condition=model.names) | columns)
    workspace.write(
        "forecast_term",
        sex | axes(age=ages[: len(ahead.terms)], term=np.arange(ahead.terms.shape[1])) | {"value": ahead.terms},
    )
    start = result.opening.start
    workspace.write(
        "forecast_start", sex | axes(age=ages, mask=np.arange(start.shape[1])) | {"share": start}, start > 0
    )
    course = {
        "on_onset": one.future.course.on_onset[:-1, None],
        "on_deaths": result.forecast.on_deaths[: len(model.years), ages, None],
    }
    workspace.write("forecast_course", sex | axes(year=model.years, age=ages, condition=model.names) | course)
    factors, changing = result.factors[:, : len(model.years)].as_columns()
    factors["factor"] = np.where(factors["mask"] > 0, factors.pop("on_onset"), factors["on_deaths"])
    factors["on_deaths"] = np.where(factors["mask"] > 0, factors["on_deaths"], 1)
    from_younger = np.arange(ages[0] - 1, OLDEST + 1)
    keys = axes(scenario=model.scenarios.names, year=model.years, age=from_younger, mask=factors.pop("mask"))
    workspace.write("forecast_factor", sex | keys | factors, changing)


def write_forecasts(
    workspace: Workspace,
    model: CohortModel,
    results: list[SexResult],
    figures: Figures,
    limits: AllLimits,
) -> None:
    study, n = model.evidence.study, len(model.names)
    scenarios = model.scenarios.names
    states = {row["mask"]: row["state"] for row in workspace.rows("state")}
    statics, years = [], len(model.years)
    for group, (one, result) in enumerate(zip(model.sexes, results)):
        ages, sex = model.ages[one.sex], {"sex": one.sex}
        levels = {"scenario": scenarios, "year": model.years, "age": ages}
        ahead = result.forecast.tallies.first(years)
        static = static_forecast(one.future, result.forecast.tallies.first(years + 1))
        prevalence = ratio(ahead.cases, ahead.people[..., None])
        shares = {"prevalence": prevalence, "static_persons": static.cases[:, :-1]}
        workspace.write(
            "forecast",
            sex
            | axes(**levels, condition=model.names)
            | with_limits(figures, limits, ("cases", one.sex), "persons")
            | shares,
        )
        counts = with_limits(figures, limits, ("by_count", one.sex), "persons")
        workspace.write("forecast_population", sex | axes(**levels, n_conditions=np.arange(n + 1)) | counts)
        workspace.write("forecast_death", sex | axes(**levels) | {"deaths": ahead.deaths[..., 0]})
        use = axes(scenario=scenarios, year=model.years, service=list(study.services))
        workspace.write("forecast_utilization", sex | use | with_limits(figures, limits, ("use", one.sex), "amount"))
        migrants = result.forecast.migrants[:, :years]
        workspace.write("forecast_migration", sex | axes(**levels) | {"migrants": migrants}, migrants != 0)
        groups = np.unique(np.maximum(ages // 10 * 10, ages[0]))
        together = np.add.reduceat(ahead.together, groups - ages[0], axis=2)
        combined = axes(
            scenario=scenarios, year=model.years, age=groups, conditions=[states[mask] for mask in combinations(n)]
        )
        workspace.write("forecast_combination", sex | combined | {"persons": together})
        statics.append(model.static_totals(one, result, group))
    keys = axes(scenario=scenarios, year=model.years, measure=list(model.measures(results[0], Run(None, study))))
    totals = with_limits(figures, limits, TOTAL, "value") | with_limits(figures, limits, CHANGE, "change", "change_")
    workspace.write("forecast_total", keys | totals | {"static_value": np.sum(statics, axis=0)})


def write_subgroup_forecasts(workspace: Workspace, model: CohortModel, whole: WholeRun, limits: AllLimits) -> None:
    workspace.create_empty("subgroup_forecast")
    if not model.subgroups:
        return
    measures = list(model.measures(whole.results[0], Run(None, model.evidence.study)))
    keys = axes(subgroup=model.subgroup_names, scenario=model.scenarios.names, year=model.years, measure=measures)
    columns = with_limits(whole.figures, limits, SUBGROUP_TOTAL, "value")
    columns |= with_limits(whole.figures, limits, SUBGROUP_CHANGE, "change", "change_")
    columns["static_value"] = np.array(list(whole.static_subgroups.values()))
    workspace.write("subgroup_forecast", keys | columns)


def write_standard_prevalence(workspace: Workspace, model: CohortModel, figures: Figures, limits: AllLimits) -> None:
    """Both sexes have a figure only if their ages are the same."""
    spans = {one.sex: model.settings.ages_by_sex[one.sex] for one in model.sexes}
    if len(spans) == len(SEXES) and spans["male"] == spans["female"]:
        spans["both"] = spans["male"]
    keys = axes(standard=STANDARDS, year=model.years, condition=model.names)
    for sex, (first_age, last_age) in spans.items():
        about = {"basis": "forecast", "subgroup": "all", "sex": sex}
        ages = {"first_age": np.array(first_age), "last_age": np.array(last_age)}
        columns = with_limits(figures, limits, ("standardised", sex), "prevalence")
        workspace.write("standard_prevalence", about | keys | ages | columns)


def write_budget(workspace: Workspace, model: CohortModel, figures: Figures, limits: AllLimits) -> None:
    if model.evidence.study.appraises:
        programme, care, total = np.moveaxis(figures[BUDGET][1:], -1, 0)
        low, high = (limit[1:, :, -1] for limit in limits[BUDGET])
        columns = {"programme_cost": programme, "care_cost_change": care, "total": total, "low": low, "high": high}
        workspace.write("budgeted", axes(scenario=model.scenarios.names[1:], year=model.years) | columns)


def write_population(workspace: Workspace, model: CohortModel) -> None:
    population = model.evidence.population
    assert population
    for one in model.sexes:
        counted = population.years(one.sex)
        years = sorted({*map(int, one.grid.years), model.settings.start})
        years = [year for year in years if counted[0] - 1 <= year <= counted[-1] + 1]
        people = np.array([population.on_first_day(one.sex, year) for year in years])
        workspace.write(
            "population",
            {"sex": one.sex, "persons": people} | axes(year=np.array(years), age=np.arange(OLDEST + 1)),
            ~np.isnan(people),
        )
