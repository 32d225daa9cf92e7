"""Set the cohort model against what it was not fitted to, and against its own last wave."""

from dataclasses import dataclass, replace
from itertools import islice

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
    """Forecast the share in each state at the modelled ages, for `ahead` years from the wave at `origin`.

    It uses the mean rates from the first to the last of `years`, with no trend. Shape (ahead + 1, ages, 2**n).
    """
    drivers = forecast_drivers(estimate, *years, model.settings)
    no_trend = np.ones((ahead + 1, estimate.n))
    opening = opening_states(estimate, drivers, origin, origin, no_trend)
    every_age = walk(drivers.rates, opening, baseline_course(no_trend), no_factors(drivers.rates, ahead + 1))
    modelled_ages = islice(every_age, len(estimate.grid.ages))
    return shares(np.stack([reached.alive[0] for reached in modelled_ages], axis=1))


def years_of_rates(model: CohortModel, origin: float) -> tuple[int, int]:
    """Give the first and last year of the rates for a forecast from `origin`. They span as many as `rates_from`."""
    first, last = model.settings.rates_from
    latest = int(np.ceil(origin)) - 1  # the last year that began before the origin
    return latest - (last - first), latest


def estimate_up_to(
    model: CohortModel, one_sex: OneSex, whole: Estimate, origin: float, surfaces: Surfaces | None
) -> Estimate:
    """Estimate one sex again from the waves up to `origin` alone.

    `whole` is its estimate from all the waves. Any `surfaces`, the curves of prevalence over age and time, must have
    been fitted to the earlier waves alone too.
    """
    chosen = one_sex.grid.points["year"] <= origin
    grid = make_grid(select(one_sex.grid.points, chosen), one_sex.grid.ages[0], one_sex.grid.ages[-1])
    deaths = replace(death_rates(model.evidence, one_sex.sex, grid), ratios=whole.deaths.ratios)
    marginal = model.marginal(one_sex, surfaces, surfaces.of(None)["all"] if surfaces else None)
    return estimator.estimate(grid, whole.sums.at(chosen), deaths, marginal, whole.direction)


@dataclass(frozen=True)
class AgeGroups:
    """One wave's people, by five years of age."""

    ages: Ints  # the first of each group
    weight: Floats  # (groups,)
    observed: Floats  # (groups, 2**n)
    over_ages: Floats  # (groups, modelled ages): how each group's weight divides among single years


def age_groups(estimate: Estimate, time: float, youngest: float = 0) -> AgeGroups:
    """Pool the points of the wave at `time`, from the age `youngest` up, into groups of five years of age.

    A point is one reported band of ages, and belongs to the group in which it begins. The groups are counted from the
    first modelled age. Each gets its survey weight, its share in each state, and weights that average single years of
    age into it.
    """
    grid = estimate.grid
    chosen = (grid.points["year"] == time) & (grid.points["age"] >= youngest)
    points = select(grid.points, chosen)
    group_of_point = points["age"] - (points["age"] - grid.ages[0]) % _GROUP
    first_ages = np.unique(group_of_point)
    in_group = first_ages[:, None] == group_of_point  # (groups, points)
    share_of_group = shares(np.where(in_group, points["weight"], 0))
    in_band = (grid.ages >= points["age"][:, None]) & (grid.ages <= points["last_age"][:, None])  # (points, ages)
    return AgeGroups(
        ages=first_ages,
        weight=in_group @ points["weight"],
        observed=share_of_group @ estimate.sums.states[chosen],
        over_ages=share_of_group @ shares(in_band.astype(float)),
    )


def backward(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> None:
    """Project the first wave's cohorts to the last wave, at the mean rates of the years between, and compare the two.

    The tables of this backtest stay empty unless waves that show the states lie a year or more apart.
    """
    workspace.create_empty("backtest", "backtest_combination", "backtest_equivalence")
    if model.linked or np.ptp(model.points["year"]) < 1:
        return
    n = len(model.names)
    first, last = span_of(model.points["year"])
    years_apart = round(last - first)
    weight_by_state = np.zeros((2, 2**n))  # observed and predicted, over both sexes and all age groups
    total_weight = 0.0
    for one_sex, result in zip(model.sexes, results):
        by_age = predict(model, result.estimate, (int(first), int(last)), first, years_apart)[-1]
        # Anybody younger was below the modelled ages at the first wave.
        groups = age_groups(result.estimate, last, youngest=one_sex.grid.ages[0] + years_apart)
        predicted = groups.over_ages @ by_age
        keys = {"sex": one_sex.sex, "year": int(last)} | axes(age=groups.ages, condition=model.names)
        workspace.write("backtest", keys | {"observed": groups.observed @ bits(n), "predicted": predicted @ bits(n)})
        weight_by_state += groups.weight @ np.array([groups.observed, predicted])
        total_weight += groups.weight.sum()
    if total_weight:
        # These are the shares who have each pair and triple of conditions, whatever else they have.
        observed, predicted = superset_sums(weight_by_state / total_weight)[:, combinations(n)]
        workspace.write("backtest_combination", {"mask": combinations(n), "observed": observed, "predicted": predicted})
    _write_equivalence(workspace, model.settings.equivalence_margin)


def _write_equivalence(workspace: Workspace, margin: float) -> None:
    """Test whether each condition's mean error in the backtest lies within `margin`, by two one-sided t tests."""
    rows = []
    for row in workspace.rows("backtest_difference"):
        half_width = t_quantile(row["groups"] - 1, one_sided=True) * row["error"]
        low, high = row["difference"] - half_width, row["difference"] + half_width
        equivalent = bool(-margin < low and high < margin)
        rows.append(row | {"low": low, "high": high, "margin": margin, "equivalent": equivalent})
    workspace.write("backtest_equivalence", rows)


def holdout(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> None:
    """Fit on the early waves alone, and predict the last. The static forecast is the latest early wave's prevalence.

    The early waves run to `holdout_after`, or else to the middle one. The table stays empty unless they span a year
    and end at least a year before the last wave.
    """
    workspace.create_empty("holdout")
    times = np.unique(model.points["year"])
    cut_off = model.settings.holdout_after or times[len(times) // 2]
    early = times[times <= cut_off]
    if model.linked or not len(early):
        return
    origin, last_wave = early[-1], times[-1]
    if origin - early[0] < 1 or last_wave - origin < 1:
        return
    surfaces = model.surfaces.up_to(origin) if model.surfaces else None
    has_condition = bits(len(model.names))
    for one_sex, result in zip(model.sexes, results):
        estimate = estimate_up_to(model, one_sex, result.estimate, origin, surfaces)
        predicted = predict(model, estimate, years_of_rates(model, origin), origin, round(last_wave - origin))[-1]
        static = estimate.grid.wave(estimate.sums, origin)
        groups = age_groups(result.estimate, last_wave)
        columns = {
            "observed": groups.observed @ has_condition,
            "predicted": groups.over_ages @ predicted @ has_condition,
            "static": groups.over_ages @ static @ has_condition,
        }
        constants = {"sex": one_sex.sex, "year": int(last_wave), "fitted_to": origin}
        workspace.write("holdout", constants | axes(age=groups.ages, condition=model.names) | columns)
