"""Each condition's onset as the surface shows it, whichever model a study has: by year, and whether it is rising."""

import numpy as np

from chronic_db.constants import NORMAL_97_5, SEXES
from chronic_db.prevalence.curves import Curves
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.surfaces import ConditionFit, Surfaces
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
    """Onset per person-year, where `bits` says which condition each curve is of. Shape (ages, times, curves).

    With p the prevalence along a cohort, e the death rate with the condition less everybody's, and f the share of new
    cases who die at once:

        onset = (-d ln(1 - p) / dt + (e + recovery) * p / (1 - p)) / (1 - f)

    Deaths by cause hold those at onset already, so with them there is no f.
    """
    study, middles = observed.evidence.study, ages + 0.5
    before, after = (curves.at(sex, middles + years, times + years) for years in (-_HALF_SPAN, _HALF_SPAN))
    prevalence = (before + after) / 2
    growth = np.log((1 - before) / (1 - after)) / (2 * _HALF_SPAN)
    recovery, fatal = (
        study.by_age(key, study.bit_order, middles)[:, None, bits] for key in ("recovery", "fatal_at_onset")
    )
    excess = (
        observed.excess[SEXES.index(sex), ages][:, None, bits] * _level_of_deaths(observed, sex, ages, times)[..., None]
    )
    by_cause = (study.cohort_mortality or study.stationary_mortality) == "cause"
    return (growth + (excess + recovery) * prevalence / (1 - prevalence)) / (1 if by_cause else 1 - fatal)


def _level_of_deaths(observed: Observed, sex: str, ages: Ints, times: Floats) -> Floats:
    """Each time's death rates over those of the study's own life table. Shape (ages, times)."""
    evidence = observed.evidence
    if len(times) < 2:
        return np.ones((len(ages), 1))
    by_year = [evidence.life["all"].of_year(sex, int(time), quiet=True).rate[ages] for time in times]
    return np.column_stack(by_year) / np.maximum(evidence.life_table(sex).rate[ages, None], np.finfo(float).tiny)


def write_onset_by_year(workspace: Workspace, surfaces: Surfaces) -> None:
    study = surfaces.observed.evidence.study
    for bit, fit in enumerate(surfaces.fits):
        waves = np.unique(surfaces.observed.points["year"][surfaces.observed.shown(bit)])
        years = np.arange(int(waves[0]), np.ceil(waves[-1])).astype(int)
        may_bend = fit.priors["all"].scale[fit.priors["all"].block == BLOCKS.index("bend")].any()
        if may_bend and np.ptp(waves) >= _FEWEST_YEARS:
            curves = _with_doubt(surfaces, fit)
            for sex in surfaces.observed.evidence.sexes:
                keys = {"sex": sex, "condition": study.bit_order[bit]}
                rates = _standardised(surfaces, curves, bit, sex, np.clip(years + 0.5, waves[0], waves[-1]))
                rate, low, high = np.maximum(_with_limits(rates), 0)
                workspace.write("onset_by_year", keys | {"year": years, "rate": rate, "low": low, "high": high})
                _write_trends(workspace, keys, years, rates)


def _with_doubt(surfaces: Surfaces, fit: ConditionFit) -> Curves:
    """The surface with no pull on its trend; and the same, nudged along each independent direction of its doubt."""
    surface, prior = fit.surfaces["all"], fit.priors["all"]
    sd = prior.deviations(surface.widths | _UNSHRUNK)
    precision = surface.information * np.outer(sd, sd) + np.eye(len(sd))
    directions = np.linalg.inv(np.linalg.cholesky(precision)) * sd  # their outer products add up to the covariance
    best = prior.centre + directions.T @ (directions @ surface.pull)
    coefficients = np.vstack([best, best + _NUDGE * directions])[:, : surfaces.terms.count]
    return Curves(
        surfaces.terms, coefficients, np.ones(len(coefficients), bool), np.full(len(coefficients), fit.youngest)
    )


def _standardised(surfaces: Surfaces, curves: Curves, bit: int, sex: str, times: Floats) -> Floats:
    """Over the modelled ages, mixed in every year as the life table's people free of it are. Shape (times, curves)."""
    evidence = surfaces.observed.evidence
    ages = np.arange(evidence.study.age_span[0], evidence.study.age_span[1] + 1)
    free = 1 - curves.at(sex, ages + 0.5, np.array([surfaces.terms.middle]))[:, 0, 0]
    rates = onset_rates(surfaces.observed, curves, np.full(len(curves.coefficients), bit), sex, ages, times)
    return np.tensordot(shares(evidence.life_table(sex).person_years[ages] * free), rates, 1)


def _with_limits(values: Floats) -> Floats:
    """The estimate and its limits (3, ...), from its values (..., curves) on the curves of `_with_doubt`."""
    best = values[..., 0]
    error = np.linalg.norm(values[..., 1:] - best[..., None], axis=-1) / _NUDGE
    return np.array([best, best - NORMAL_97_5 * error, best + NORMAL_97_5 * error])


def _write_trends(workspace: Workspace, keys: dict[str, str], years: Ints, rates: Floats) -> None:
    """The slope of a straight line through the years' rates, as a share of their mean."""
    spans = [len(years), _RECENT_YEARS] if len(years) >= 2 * _RECENT_YEARS else [len(years)]
    for span in spans:
        own, centred = rates[-span:], np.arange(span) - (span - 1) / 2
        if (mean := own[:, 0].mean()) <= 0:
            continue
        change, low, high = _with_limits(centred @ own / (centred @ centred)) / mean
        direction = "rising" if low > 0 else "falling" if high < 0 else "unclear"
        found = {"change": change, "low": low, "high": high, "direction": direction}
        workspace.write("onset_trend", [keys | {"first_year": years[-span], "last_year": years[-1]} | found])
