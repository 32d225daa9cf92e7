"""Set the cohort model against what it was not fitted to, and against its own last wave."""

from dataclasses import dataclass, replace

import numpy as np

from chronic_db.cohort.estimate import estimator
from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.estimate.grid import make_grid, span_of
from chronic_db.cohort.forecast.drivers import forecast_drivers
from chronic_db.cohort.forecast.opening import opening_states
from chronic_db.cohort.forecast.propagate import walk
from chronic_db.cohort.forecast.rates import baseline_course, no_factors
from chronic_db.cohort.model import CohortModel, OneSex, SexResult
from chronic_db.cohort.prepare import death_rates
from chronic_db.prevalence.joint import combinations
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Floats, Ints, bits, select, shares, superset_sums
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.intervals import t_quantile

_GROUP = 5  # years of age


def predict(model: CohortModel, estimate: Estimate, years: tuple[int, int], origin: float, ahead: int) -> Floats:
    """States at the modelled ages, for `ahead` years from the wave at `origin`, at the mean rates of `years`.

    Shape (ahead + 1, ages, 2**n).
    """
    drivers, still = forecast_drivers(estimate, *years, model.settings), np.ones((ahead + 1, estimate.n))
    opening = opening_states(estimate, drivers, origin, origin, still)
    walked = walk(drivers.rates, opening, baseline_course(still), no_factors(drivers.rates, ahead + 1))
    steps = zip(estimate.grid.ages, walked)
    return shares(np.stack([reached.alive[0] for _, reached in steps], axis=1))


def years_of_rates(model: CohortModel, origin: float) -> tuple[int, int]:
    """As many years as `rates_from`, ending with the wave at `origin`."""
    latest = int(np.ceil(origin)) - 1
    return latest - (model.settings.rates_from[1] - model.settings.rates_from[0]), latest


def estimate_up_to(
    model: CohortModel, one: OneSex, whole: Estimate, origin: float, surfaces: Surfaces | None
) -> Estimate:
    """From the waves up to `origin` alone, as `surfaces` are."""
    chosen = one.grid.points["year"] <= origin
    grid = make_grid(select(one.grid.points, chosen), one.grid.ages[0], one.grid.ages[-1])
    deaths = replace(death_rates(model.evidence, one.sex, grid), ratios=whole.deaths.ratios)
    marginal = model.marginal(one, surfaces, surfaces.of(None)["all"] if surfaces else None)
    return estimator.estimate(grid, whole.sums.at(chosen), deaths, marginal, whole.direction)


@dataclass(frozen=True)
class AgeGroups:
    """One wave's people, by five years of age."""

    ages: Ints  # the first of each group
    weight: Floats  # (groups,)
    observed: Floats  # (groups, 2**n)
    over_ages: Floats  # (groups, modelled ages): how each group's weight divides among single years


def age_groups(estimate: Estimate, time: float, youngest: float = 0) -> AgeGroups:
    grid = estimate.grid
    chosen = (grid.points["year"] == time) & (grid.points["age"] >= youngest)
    points = select(grid.points, chosen)
    within = (grid.ages >= points["age"][:, None]) & (grid.ages <= points["last_age"][:, None])
    starts = points["age"] - (points["age"] - grid.ages[0]) % _GROUP
    member = np.unique(starts)[:, None] == starts
    weights = shares(member * points["weight"])
    observed = weights @ estimate.sums.states[chosen]
    return AgeGroups(np.unique(starts), member @ points["weight"], observed, weights @ shares(within.astype(float)))


def backward(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> None:
    """Project the first wave's own cohorts to the last wave, at the mean rates of the years between."""
    workspace.create_empty("backtest", "backtest_combination", "backtest_equivalence")
    if model.linked or np.ptp(model.points["year"]) < 1:
        return
    n, joint, total = len(model.names), 0.0, 0.0
    for one, result in zip(model.sexes, results):
        first, last = span_of(model.points["year"])
        predicted = predict(model, result.estimate, (int(first), int(last)), first, max(round(last - first), 1))[-1]
        groups = age_groups(result.estimate, last, one.grid.ages[0] + round(last - first))
        states = [groups.observed, groups.over_ages @ predicted]
        columns = {key: values @ bits(n) for key, values in zip(("observed", "predicted"), states)}
        workspace.write(
            "backtest", {"sex": one.sex, "year": int(last)} | axes(age=groups.ages, condition=model.names) | columns
        )
        joint, total = joint + groups.weight @ np.array(states), total + groups.weight.sum()
    if total:
        observed, predicted = superset_sums(np.asarray(joint) / total)[:, combinations(n)]
        workspace.write("backtest_combination", {"mask": combinations(n), "observed": observed, "predicted": predicted})
    margin = model.settings.equivalence_margin
    rows = []
    for row in workspace.rows("backtest_difference"):
        reach = t_quantile(row["groups"] - 1, one_sided=True) * row["error"]
        low, high = row["difference"] - reach, row["difference"] + reach
        rows.append(
            row | {"low": low, "high": high, "margin": margin, "equivalent": bool(-margin < low and high < margin)}
        )
    workspace.write("backtest_equivalence", rows)


def holdout(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> None:
    """Fit on the early waves alone, and predict the last. The static forecast is the latest early wave's prevalence."""
    workspace.create_empty("holdout")
    times = np.unique(model.points["year"])
    early = times[times <= (model.settings.holdout_after or times[len(times) // 2])]
    if model.linked or not len(early) or early[-1] - early[0] < 1 or times[-1] - early[-1] < 1:
        return
    surfaces = model.surfaces.up_to(early[-1]) if model.surfaces else None
    for one, result in zip(model.sexes, results):
        estimate = estimate_up_to(model, one, result.estimate, early[-1], surfaces)
        ahead = max(round(times[-1] - early[-1]), 1)
        predicted = predict(model, estimate, years_of_rates(model, early[-1]), early[-1], ahead)[-1]
        groups = age_groups(result.estimate, times[-1])
        states = [
            groups.observed,
            groups.over_ages @ predicted,
            groups.over_ages @ estimate.grid.wave(estimate.sums, early[-1]),
        ]
        columns = {
            key: values @ bits(len(model.names)) for key, values in zip(("observed", "predicted", "static"), states)
        }
        constants = {"sex": one.sex, "year": int(times[-1]), "fitted_to": early[-1]}
        workspace.write("holdout", constants | axes(age=groups.ages, condition=model.names) | columns)
