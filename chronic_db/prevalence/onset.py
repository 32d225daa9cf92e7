"""Each condition's onset as the surface shows it, whichever model a study has: by year, and whether it is rising."""

import numpy as np

from chronic_db.constants import NORMAL_97_5, SEXES
from chronic_db.prevalence.condition_fit import ConditionFit
from chronic_db.prevalence.curves import Curves
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.prevalence.terms import BLOCKS, WIDTHS
from chronic_db.states import Floats, Ints, shares
from chronic_db.store.workspace import Workspace

_HALF_SPAN = 0.25  # years on either side, over which a cohort's prevalence is followed
_FEWEST_YEARS = 3  # that waves must span, to show a change in onset
_RECENT_YEARS = 5  # these get a trend of their own, if the waves span twice as many
_NUDGE = 1e-3  # of a standard deviation, for a slope by differences
# The forecast gains by a trend that is drawn towards a straight one. Whether onset is changing must not rest on that.
_UNSHRUNK = {block: max(WIDTHS[block]) for block in ("trend", "bend")}


def onset_rates(observed: Observed, curves: Curves, bits: Ints, sex: str, ages: Ints, times: Floats) -> Floats:
    """Give the new cases per person-year free of a condition that its prevalence implies. Shape (ages, times, curves).

    `bits` says which condition each curve is of. With p the prevalence along a cohort, e the death rate with the
    condition less everybody's, and f the share of new cases who die at once:

        onset = (-d ln(1 - p) / dt + (e + recovery) * p / (1 - p)) / (1 - f)

    Deaths by cause already include the deaths at onset, so a study that uses them has no f here.
    """
    study = observed.evidence.study
    middle_ages = ages + 0.5
    before = curves.at(sex, middle_ages - _HALF_SPAN, times - _HALF_SPAN)
    after = curves.at(sex, middle_ages + _HALF_SPAN, times + _HALF_SPAN)
    prevalence = (before + after) / 2
    loss_of_free = np.log((1 - before) / (1 - after)) / (2 * _HALF_SPAN)

    recovery = study.by_age("recovery", study.bit_order, middle_ages)[:, None, bits]
    usual_excess = observed.excess[SEXES.index(sex), ages][:, None, bits]
    excess_deaths = usual_excess * _level_of_deaths(observed, sex, ages, times)[..., None]
    cases_replaced = (excess_deaths + recovery) * prevalence / (1 - prevalence)
    onset = loss_of_free + cases_replaced
    if (study.cohort_mortality or study.stationary_mortality) == "cause":
        return onset
    fatal = study.by_age("fatal_at_onset", study.bit_order, middle_ages)[:, None, bits]
    return onset / (1 - fatal)


def _level_of_deaths(observed: Observed, sex: str, ages: Ints, times: Floats) -> Floats:
    """Give the death rates at each time, as multiples of those in the study's chosen life table. Shape (ages, times).

    If only one time is asked for, the chosen life table is taken to serve for it.
    """
    evidence = observed.evidence
    if len(times) < 2:
        return np.ones((len(ages), 1))
    by_year = [evidence.life["all"].of_year(sex, int(time), quiet=True).rate[ages] for time in times]
    chosen = np.maximum(evidence.life_table(sex).rate[ages, None], np.finfo(float).tiny)
    return np.column_stack(by_year) / chosen


def write_onset_by_year(workspace: Workspace, surfaces: Surfaces) -> None:
    """Fill `onset_by_year` and `onset_trend`, for each condition whose waves can show a change in its onset."""
    observed = surfaces.observed
    for bit, fit in enumerate(surfaces.fits):
        waves = np.unique(observed.points["year"][observed.shown(bit)])
        prior = fit.priors["all"]
        may_bend = prior.scale[prior.block == BLOCKS.index("bend")].any()
        # A straight trend in the log odds of prevalence would itself dictate how onset changes. So the fit must be free
        # to bend, and the waves must span long enough to show that.
        if not may_bend or np.ptp(waves) < _FEWEST_YEARS:
            continue
        years = np.arange(int(waves[0]), np.ceil(waves[-1])).astype(int)
        times = np.clip(years + 0.5, waves[0], waves[-1])
        # The first curve is the estimate, and the others are slightly moved copies that give its limits.
        curves = _best_and_nudged(surfaces, fit)
        for sex in observed.evidence.sexes:
            keys = {"sex": sex, "condition": observed.evidence.study.bit_order[bit]}
            rates = _standardised_onset(surfaces, curves, bit, sex, times)
            rate, low, high = np.maximum(_with_limits(rates), 0)
            workspace.write("onset_by_year", keys | {"year": years, "rate": rate, "low": low, "high": high})
            _write_trends(workspace, keys, years, rates)


def _best_and_nudged(surfaces: Surfaces, fit: ConditionFit) -> Curves:
    """Give one condition's surface under the widest priors on its trend and bend, followed by nudged copies of it.

    Each copy is moved by _NUDGE standard deviations along one independent direction of the posterior. From how far a
    figure moves among the copies, `_with_limits` finds its standard error.

    A surface is prevalence as a smooth function of sex, age and time. The widest priors keep the result from being
    drawn towards a straight trend.
    """
    surface, prior = fit.surfaces["all"], fit.priors["all"]
    sd = prior.deviations(surface.widths | _UNSHRUNK)
    precision = surface.information * np.outer(sd, sd) + np.eye(len(sd))
    directions = np.linalg.inv(np.linalg.cholesky(precision)) * sd  # directions.T @ directions is the covariance
    # This is the posterior mean, with no new fit: `pull` is the log likelihood's gradient at the prior's centre, by its
    # quadratic approximation.
    best = prior.centre + directions.T @ (directions @ surface.pull)
    nudged = best + _NUDGE * directions
    # The coefficients past `terms.count` describe the survey and not the population, so they are dropped.
    coefficients = np.vstack([best, nudged])[:, : surfaces.terms.count]
    count = len(coefficients)
    return Curves(surfaces.terms, coefficients, from_waves=np.ones(count, bool), youngest=np.full(count, fit.youngest))


def _standardised_onset(surfaces: Surfaces, curves: Curves, bit: int, sex: str, times: Floats) -> Floats:
    """Give one condition's mean onset over the modelled ages, on each of its `curves`. Shape (times, curves).

    The ages have the same weights at every time. Those are the life table's people who are free of the condition, on
    the first curve and in the middle of the waves.
    """
    evidence = surfaces.observed.evidence
    first_age, last_age = evidence.study.age_span
    ages = np.arange(first_age, last_age + 1)
    prevalence = curves.at(sex, ages + 0.5, np.array([surfaces.terms.middle]))[:, 0, 0]
    weights = shares(evidence.life_table(sex).person_years[ages] * (1 - prevalence))
    bit_of_curve = np.full(len(curves.coefficients), bit)
    rates = onset_rates(surfaces.observed, curves, bit_of_curve, sex, ages, times)
    return np.tensordot(weights, rates, 1)


def _with_limits(values: Floats) -> Floats:
    """Give a figure's estimate and its low and high 95% limits (3, ...), by the delta method.

    `values` (..., curves) has the figure on each curve of `_best_and_nudged`: the best one, and then the nudged ones.
    Each of those is moved by _NUDGE standard deviations along one independent direction of the posterior.
    """
    best = values[..., 0]
    changes = values[..., 1:] - best[..., None]
    error = np.linalg.norm(changes, axis=-1) / _NUDGE
    return np.array([best, best - NORMAL_97_5 * error, best + NORMAL_97_5 * error])


def _write_trends(workspace: Workspace, keys: dict[str, str], years: Ints, rates: Floats) -> None:
    """Write to `onset_trend` the slope of a straight line through the yearly rates, as a share of their mean.

    One line goes through all the years. If there are enough, another goes through the latest five. `rates` (years,
    curves) has the estimated onset in its first column, and then that on the nudged curves that give its limits.
    """
    spans = [len(years)]
    if len(years) >= 2 * _RECENT_YEARS:
        spans.append(_RECENT_YEARS)
    for span in spans:
        latest_rates = rates[-span:]
        mean_rate = latest_rates[:, 0].mean()
        if mean_rate <= 0:
            continue
        from_middle = np.arange(span) - (span - 1) / 2
        slopes = from_middle @ latest_rates / (from_middle @ from_middle)
        change, low, high = _with_limits(slopes) / mean_rate
        period = {"first_year": years[-span], "last_year": years[-1]}
        trend = {"change": change, "low": low, "high": high, "direction": _direction(low, high)}
        workspace.write("onset_trend", [keys | period | trend])


def _direction(low: float, high: float) -> str:
    """Say in a word what the limits of a trend show."""
    if low > 0:
        return "rising"
    if high < 0:
        return "falling"
    return "unclear"
