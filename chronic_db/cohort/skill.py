"""Test the forecast from every earlier wave: refit on the waves up to it, and foretell each later one."""

from functools import partial

import numpy as np

from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.forecast.one_way import project_each_alone
from chronic_db.cohort.model import CohortModel, OneSex, SexResult
from chronic_db.cohort.validate import age_groups, estimate_up_to, predict, years_of_rates
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Flags, Floats, bits, ratio
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.workers import map_in_parallel

_MOST_ORIGINS = 8  # of a long run of waves, this many are chosen evenly


def write_skill(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> None:
    if model.linked:
        surfaces = model.linked.surfaces
        origins = _origins(np.unique(surfaces.observed.times))
        found = map_in_parallel(partial(_against_own_sources, model, surfaces, results), origins)
        workspace.write("forecast_skill", [row for own in found for row in own])
        return
    times, rows = np.unique(model.points["year"]), []
    origins = _origins(times)

    def tested(origin: float) -> list[list[Floats]]:
        surfaces = model.surfaces.up_to(origin) if model.surfaces else None
        later = times[times >= origin + 1]
        return [
            _errors(model, one, result.estimate, surfaces, origin, later) for one, result in zip(model.sexes, results)
        ]

    for origin, by_sex in zip(origins, list(map_in_parallel(tested, origins))):
        for time, errors in zip(times[times >= origin + 1], zip(*by_sex)):
            for name, (ours, static) in zip(model.names, np.concatenate(errors, axis=1).mean(axis=1).T):
                rows += _skill(model, name, origin, time, ours, static)
    workspace.write("forecast_skill", rows)


def _origins(times: Floats) -> Floats:
    origins = times[(times >= times[0] + 1) & (times <= times[-1] - 1)]
    if len(origins) > _MOST_ORIGINS:
        origins = origins[np.linspace(0, len(origins) - 1, _MOST_ORIGINS).round().astype(int)]
    return origins


def _against_own_sources(model: CohortModel, surfaces: Surfaces, results: list[SexResult], origin: float) -> list[Row]:
    """Where no wave shows the states, each condition is tested on the later years of its own source, band by band."""
    observed, earlier, rows = surfaces.observed, surfaces.up_to(origin), []
    years = observed.points["year"]
    ahead = int(years.max() - origin) + 1
    foretold = [_foretell(model, one, own.estimate, earlier, origin, ahead) for one, own in zip(model.sexes, results)]
    for bit in (bit for bit, fit in enumerate(earlier.fits) if fit.source == "waves"):
        name, own = model.names[bit], earlier.observed.origins[bit][0].points & observed.shown(bit)
        for time in np.unique(years[own & (years >= origin + 1)]):
            errors = [
                error
                for one, by_year in zip(model.sexes, foretold)
                for error in _band_errors(observed, one, own, bit, (origin, time), by_year[..., bit])
            ]
            if errors:
                rows += _skill(model, name, origin, time, *np.mean(errors, axis=0))
    return rows


def _skill(model: CohortModel, name: str, origin: float, time: float, ours: float, static: float) -> list[Row]:
    """A row of `forecast_skill`; or none across a break, where the two waves did not ask the same question."""
    if any(origin < year <= time for year in model.evidence.study.conditions[name].breaks):
        return []
    return [
        {"condition": name, "origin": origin, "horizon": time - origin, "model_error": ours, "static_error": static}
    ]


def _band_errors(
    observed: Observed, one: OneSex, own: Flags, bit: int, times: tuple[float, float], foretold: Floats
) -> list[Floats]:
    """The model's and the static forecast's, for each modelled band that the points in `own` have at both times."""
    points, ages, counts = observed.points, one.grid.ages, observed.counts["all"]
    inside = own & (points["female"] == (one.sex == "female")) & (points["age"] >= ages[0])
    inside &= points["last_age"] <= ages[-1]
    before, after = (
        {(points["age"][at], points["last_age"][at]): at for at in np.flatnonzero(inside & (points["year"] == time))}
        for time in times
    )
    seen, predicted = ratio(counts.cases[:, bit], counts.people[:, bit]), _after(foretold, times[1] - times[0])
    return [
        np.abs(np.array([observed.in_single_years[at, ages] @ predicted, seen[before[band]]]) - seen[at])
        for band, at in after.items()
        if band in before
    ]


def _after(foretold: Floats, years: float) -> Floats:
    whole, part = divmod(years, 1)
    return (1 - part) * foretold[int(whole)] + part * foretold[int(whole) + 1]


def _errors(
    model: CohortModel, one: OneSex, whole: Estimate, surfaces: Surfaces | None, origin: float, later: Floats
) -> list[Floats]:
    """For each later wave, the absolute errors (2, age groups, n) of the model and of the static forecast."""
    foretold = _foretell(model, one, whole, surfaces, origin, int(later[-1] - origin) + 1)
    static, errors = one.grid.wave_prevalence(whole.sums, origin), []
    for time in later:
        predicted, groups = _after(foretold, time - origin), age_groups(whole, time)
        errors.append(np.abs(groups.over_ages @ np.array([predicted, static]) - groups.observed @ bits(whole.n)))
    return errors


def _foretell(
    model: CohortModel, one: OneSex, whole: Estimate, surfaces: Surfaces | None, origin: float, ahead: int
) -> Floats:
    """Prevalence (ahead + 1, modelled ages, n), a year at a time from `origin`."""
    first, last = years_of_rates(model, origin)
    marginal = model.marginal(one, surfaces, surfaces.of(None)["all"] if surfaces else None)
    if not marginal:
        return predict(model, estimate_up_to(model, one, whole, origin, None), (first, last), origin, ahead) @ bits(
            whole.n
        )
    grid = one.grid
    ages = np.arange(min(marginal.youngest, grid.ages[0]), grid.ages[-1] + 1)
    times = np.minimum(grid.times[(grid.years >= first) & (grid.years <= last)], origin)
    projected = project_each_alone(marginal, ages, times, whole.excess(ages), origin, np.ones((ahead + 1, whole.n)))
    return projected[:, grid.ages[0] - ages[0] :]
