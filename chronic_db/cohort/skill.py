"""Test the forecast from every earlier wave: refit on the waves up to it, and foretell each later one.

The wave that a test starts from is its origin. The model's error is set beside that of the static forecast, which holds
the origin's prevalence still.
"""

from collections.abc import Iterator
from contextlib import contextmanager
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
from chronic_db.workers import working_on

_MOST_ORIGINS = 8  # of a long run of waves, this many are chosen evenly


@contextmanager
def testing_skill(workspace: Workspace, model: CohortModel, results: list[SexResult]) -> Iterator[None]:
    """Run the tests on other cores while the caller does something else, and then write `forecast_skill`.

    That table has each condition's mean absolute error in prevalence, by origin and later wave.
    """
    if model.linked:
        times = np.unique(model.linked.surfaces.observed.times)
        test_from = partial(_against_own_sources, model, model.linked.surfaces, results)
    else:
        times = np.unique(model.points["year"])
        test_from = partial(_against_waves, model, times, results)
    with working_on(test_from, _origins(times)) as by_origin:
        yield
        workspace.write("forecast_skill", [row for rows in by_origin for row in rows])


def _origins(times: Floats) -> Floats:
    """Choose the waves to forecast from. Each is at least a year after the first wave, and a year before the last."""
    origins = times[(times >= times[0] + 1) & (times <= times[-1] - 1)]
    if len(origins) > _MOST_ORIGINS:
        origins = origins[np.linspace(0, len(origins) - 1, _MOST_ORIGINS).round().astype(int)]
    return origins


def _against_waves(model: CohortModel, times: Floats, results: list[SexResult], origin: float) -> list[Row]:
    """Test the forecast from `origin` on each of the waves at `times` that is a year or more later.

    Prevalence is fitted again to the waves up to `origin`. Returns rows of `forecast_skill`: each condition's absolute
    error at each later wave, averaged over the age groups of both sexes.
    """
    surfaces = model.surfaces.up_to(origin) if model.surfaces else None
    later = times[times >= origin + 1]
    by_sex = [
        _errors(model, one_sex, result.estimate, surfaces, origin, later)
        for one_sex, result in zip(model.sexes, results)
    ]
    rows = []
    for place, time in enumerate(later):
        of_both_sexes = np.concatenate([by_wave[place] for by_wave in by_sex], axis=1)  # (2, age groups, n)
        model_errors, static_errors = of_both_sexes.mean(axis=1)
        for name, model_error, static_error in zip(model.names, model_errors, static_errors):
            rows += _skill(model, name, origin, time, model_error, static_error)
    return rows


def _against_own_sources(model: CohortModel, surfaces: Surfaces, results: list[SexResult], origin: float) -> list[Row]:
    """Test the forecast from `origin` on the later years of each condition's leading source, band by band.

    This is for a study in which no wave asks about every condition. The leading source is the one at whose level
    results are given. `surfaces`, the fits of prevalence over age and time, are fitted again up to the origin, and a
    condition is tested only if its trend then comes from waves. Returns rows of `forecast_skill`.
    """
    observed = surfaces.observed
    earlier = surfaces.up_to(origin)
    years = observed.points["year"]
    ahead = int(years.max() - origin) + 1
    foretold = [
        _foretell(model, one_sex, result.estimate, earlier, origin, ahead)
        for one_sex, result in zip(model.sexes, results)
    ]
    rows = []
    for bit, fit in enumerate(earlier.fits):
        if fit.source != "waves":
            continue
        leading_source = earlier.observed.origins[bit][0]
        in_source = leading_source.points & observed.shown(bit)
        for time in np.unique(years[in_source & (years >= origin + 1)]):
            errors = []
            for one_sex, by_year in zip(model.sexes, foretold):
                errors += _band_errors(observed, one_sex, in_source, bit, (origin, time), by_year[..., bit])
            if errors:
                model_error, static_error = np.mean(errors, axis=0)
                rows += _skill(model, model.names[bit], origin, time, model_error, static_error)
    return rows


def _skill(
    model: CohortModel, name: str, origin: float, time: float, model_error: float, static_error: float
) -> list[Row]:
    """Give one row of `forecast_skill`; or none across a break, where the two waves did not ask the same question."""
    if any(origin < year <= time for year in model.evidence.study.conditions[name].breaks):
        return []
    return [
        {
            "condition": name,
            "origin": origin,
            "horizon": time - origin,
            "model_error": model_error,
            "static_error": static_error,
        }
    ]


def _band_errors(
    observed: Observed, one_sex: OneSex, in_source: Flags, bit: int, times: tuple[float, float], foretold: Floats
) -> list[Floats]:
    """Give the absolute errors of the model and of the static forecast, as a pair for each band of ages.

    `times` are the origin and a later wave. A band counts if it lies within the modelled ages, and the points
    `in_source` have it at both times. `foretold` (years from the origin, ages) is one condition's prevalence.
    """
    origin, later = times
    points, ages, counts = observed.points, one_sex.grid.ages, observed.counts["all"]
    of_sex = points["female"] == (one_sex.sex == "female")
    modelled = (points["age"] >= ages[0]) & (points["last_age"] <= ages[-1])
    usable = in_source & of_sex & modelled

    def point_by_band(time: float) -> dict[tuple[int, int], int]:
        """Find the usable points at one time, keyed by their first and last ages."""
        places = np.flatnonzero(usable & (points["year"] == time)).tolist()
        return {(points["age"][place], points["last_age"][place]): place for place in places}

    seen = ratio(counts.cases[:, bit], counts.people[:, bit])
    by_age = _after(foretold, later - origin)
    at_origin = point_by_band(origin)
    errors = []
    for band, point in point_by_band(later).items():
        if band in at_origin:
            predicted = observed.in_single_years[point, ages] @ by_age
            static = seen[at_origin[band]]
            errors.append(np.abs(np.array([predicted, static]) - seen[point]))
    return errors


def _after(foretold: Floats, years: float) -> Floats:
    """Read a yearly forecast at any number of `years` from its origin, on a straight line between the whole years."""
    whole, fraction = divmod(years, 1)
    return (1 - fraction) * foretold[int(whole)] + fraction * foretold[int(whole) + 1]


def _errors(
    model: CohortModel, one_sex: OneSex, whole: Estimate, surfaces: Surfaces | None, origin: float, later: Floats
) -> list[Floats]:
    """Give one sex's absolute errors in prevalence at each `later` wave, in a forecast from `origin`.

    Each has the shape (2, age groups, n): the model's errors, and then those of the static forecast, which holds the
    origin's prevalence still. `surfaces` are the curves of prevalence over age and time, fitted to the waves up to the
    origin; the estimator as Kasajima and others published it has none. `whole` is the estimate from all the waves. It
    supplies each wave's own prevalence, and how much faster the ill die; the later waves have no other part in either
    forecast.
    """
    ahead = int(later[-1] - origin) + 1  # whole years, enough to pass the last wave
    by_year = _foretell(model, one_sex, whole, surfaces, origin, ahead)
    static = one_sex.grid.wave_prevalence(whole.sums, origin)  # by single year of age, from that wave alone
    has_condition = bits(whole.n)  # (states, conditions)
    errors = []
    for time in later:
        groups = age_groups(whole, time)  # The wave's shares in each state, and weights that average ages into groups.
        by_model = _after(by_year, time - origin)  # between the two nearest whole years
        forecasts = groups.over_ages @ np.array([by_model, static])
        observed = groups.observed @ has_condition
        errors.append(np.abs(forecasts - observed))
    return errors


def _foretell(
    model: CohortModel, one_sex: OneSex, whole: Estimate, surfaces: Surfaces | None, origin: float, ahead: int
) -> Floats:
    """Forecast one sex's prevalence for `ahead` years from `origin`. Shape (ahead + 1, modelled ages, n).

    `surfaces` are the curves of prevalence over age and time, fitted to the waves up to the origin. With them, each
    condition is carried forward by itself, at the excess deaths of `whole`, the estimate from all the waves. Without
    them, Kasajima and others' estimator is run again in full.
    """
    first, last = years_of_rates(model, origin)
    curves = surfaces.of(None)["all"] if surfaces else None
    marginal = model.marginal(one_sex, surfaces, curves)
    if not marginal:
        estimate = estimate_up_to(model, one_sex, whole, origin, None)
        states = predict(model, estimate, (first, last), origin, ahead)
        return states @ bits(whole.n)
    grid = one_sex.grid
    ages = np.arange(min(marginal.youngest, grid.ages[0]), grid.ages[-1] + 1)
    in_years_of_rates = (grid.years >= first) & (grid.years <= last)
    times = np.minimum(grid.times[in_years_of_rates], origin)
    no_trend = np.ones((ahead + 1, whole.n))
    projected = project_each_alone(marginal, ages, times, whole.excess(ages), origin, no_trend)
    return projected[:, grid.ages[0] - ages[0] :]
