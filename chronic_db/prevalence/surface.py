"""Fit one condition's prevalence surface: a logistic regression whose priors are learnt from the data. Arrays only.

The coefficients fall into blocks, such as the trend or the wave effects, which `terms.py` lists. Each block has a
width, and a coefficient's prior is normal with the standard deviation  sd = its block's width * its own scale.

The fit works on standardised coefficients u, each of which has a standard normal prior:

    coefficients = centre + sd * u

So a term whose sd is 0 stays at its centre, which leaves it out of the fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db.constants import VERY_LARGE_SAMPLE
from chronic_db.errors import NotConverged
from chronic_db.newton import maximise
from chronic_db.prevalence.surface_design import SurfaceDesign
from chronic_db.prevalence.terms import BLOCKS, WIDTHS
from chronic_db.states import Floats, Ints, logit

USUAL_WAVE_EFFECT = 0.04  # logits: how far a survey's waves stray from a smooth trend, beyond simple sampling error
_WAVE_EFFECT_DOUBT = 0.75  # the standard deviation of the log of that figure, from one survey to another
_ODDS_OF_TURNS = 0.05  # before the data: a trend is taken to be smooth unless they clearly show otherwise
_ROUNDS = 4  # of fitting the coefficients and then the widths
_TOLERANCE = 1e-3  # of the last step, in prior standard deviations; Newton's next would be about its square
_ROUGH_TOLERANCE = 0.2  # used instead while the widths are still being learnt
_AMPLE = 1e30  # in the corner of a bordered matrix, this keeps it positive definite
_LEAST_DISPERSION = 1e-10  # keeps an exact fit from causing a division by zero
_FEWEST_EXPECTED = 1  # cases, and people free of it, at a point that is to say anything about dispersion
_STEADYING_POINTS = 10  # a small subgroup has few such points, so it is given this many more that scatter as usual


@dataclass(frozen=True)
class Prior:
    """Independent normal priors on a surface's coefficients, complete but for the width of each block."""

    block: Ints  # (coefficients,): the place of each one's block in BLOCKS
    scale: Floats  # (coefficients,): 0 for a term that is left out
    centre: Floats  # (coefficients,)

    def deviations(self, widths: Mapping[str, float]) -> Floats:
        """Give each coefficient's prior standard deviation, which is its scale times the width of its block."""
        by_block = np.array([widths[name] for name in BLOCKS])
        return self.scale * by_block[self.block]


@dataclass(frozen=True)
class Surface:
    """One condition's fitted surface in one subgroup, with what a replicate needs to move it without a new fit."""

    coefficients: Floats
    widths: dict[str, float]  # by block
    chances: Floats  # as SurfaceDesign.chances gives them
    # The log likelihood near the fit is  pull @ d - d @ information @ d / 2,  where d is coefficients - centre.
    pull: Floats
    information: Floats
    # The last three say how far the coefficients move for a change of one unit in something.
    by_residual: Floats  # (coefficients, chances): in the successes, less those expected
    by_centre: Floats  # (coefficients, coefficients): in the prior's centre
    by_draw: Floats  # (coefficients, coefficients): in the prior's centre, measured in its standard deviations

    def moved(self, residual_change: Floats, centre_change: Floats, draws: Floats) -> Floats:
        """Give a replicate's coefficients, by one Newton step from this fit.

        The replicate has changed the residuals and the prior's centre by the given amounts. Resampling alone would make
        a shrunk estimate look too sure. So the centre is also drawn from the prior, by the standard normal `draws`,
        which makes the result a draw from the posterior.
        """
        from_data = self.by_residual @ residual_change
        from_centre = self.by_centre @ centre_change
        from_draws = self.by_draw @ draws
        return self.coefficients + from_data + from_centre + from_draws


class Trials(NamedTuple):
    """Effective binomial counts, for each of the chances that SurfaceDesign.chances predicts."""

    successes: Floats
    trials: Floats


def fit_surfaces_alike(
    design: SurfaceDesign, priors: Sequence[Prior], samples: Sequence[Trials], sized: bool
) -> list[Surface]:
    """Fit a surface to each of several samples whose priors differ only in their centres.

    Each round fits the coefficients roughly. It then learns the priors' widths from all the samples together, and each
    sample's "worth" from its own scatter. The worth multiplies the sample's counts, and is 1 over their dispersion.

    If the samples are `sized`, their counts are real, and a worth is at most 1. Otherwise only their proportions mean
    anything, and the scatter alone says how exact those are.

    A surface is a logistic regression of prevalence on sex, age and time. A width is the standard deviation that the
    priors of one kind of term share.
    """
    widths = {name: _geometric_mean(np.array(choices), _log_prior(name)) for name, choices in WIDTHS.items()}
    starts = [_starting_coefficients(design, prior, sample) for prior, sample in zip(priors, samples)]
    worths = [1.0] * len(samples)
    steadying = _STEADYING_POINTS if sized and len(samples) > 1 else 0

    def fit_each(tolerance: float) -> list[Surface]:
        """Fit every sample, with the widths, starts and worths as they now stand."""
        return [
            _fit(design, prior, widths, sample, start, worth, tolerance)
            for prior, sample, start, worth in zip(priors, samples, starts, worths)
        ]

    for _ in range(_ROUNDS):
        fits = fit_each(_ROUGH_TOLERANCE)
        starts = [fit.coefficients for fit in fits]
        widths = learn_widths(fits, priors[0])
        for number, (successes, trials) in enumerate(samples):
            worth = worths[number]
            dispersion = _dispersion(fits[number], worth * successes, worth * trials, steadying)
            highest_worth = 1 if sized else VERY_LARGE_SAMPLE / trials.sum()
            worths[number] = min(worth / dispersion, highest_worth)
    return fit_each(_TOLERANCE)


def _starting_coefficients(design: SurfaceDesign, prior: Prior, sample: Trials) -> Floats:
    """Start the fit at the prior's centre. If its intercept is 0, take the sample's overall log odds for that."""
    coefficients = prior.centre.copy()
    if coefficients[0] == 0:
        points = len(design.first_row)  # any counts after these are of recalled onset
        cases = sample.successes[:points].sum()
        people = sample.trials[:points].sum()
        coefficients[0] = logit((cases + 0.5) / (people + 1))  # half a case keeps this finite if there are none
    return coefficients


def _fit(
    design: SurfaceDesign,
    prior: Prior,
    widths: dict[str, float],
    sample: Trials,
    start: Floats,
    worth: float,
    tolerance: float,
) -> Surface:
    """Find the coefficients with the highest posterior density under the given widths, by Fisher's scoring.

    With c the chances that the coefficients predict, and `slopes` the derivatives of c:

        log likelihood = worth * sum(successes * ln(c) + (trials - successes) * ln(1 - c))
        gradient = worth * sum(slopes * (successes - trials * c) / (c * (1 - c)))
        information = worth * sum(outer(slopes, slopes) * trials / (c * (1 - c)))

    The search is over standardised coefficients, whose priors are all standard normal. `widths` set the priors'
    standard deviations, and `worth` scales the counts to allow for their dispersion. The result also says how the
    coefficients move with the data and with the prior's centre, so that a replicate needs no fit of its own.
    """
    successes, trials = sample
    sd = prior.deviations(widths)

    def likelihood(standardised: Floats) -> Floats:
        """Give the binomial log likelihood at some standardised coefficients."""
        chances, _ = design.chances(prior.centre + sd * standardised)
        return worth * (successes @ np.log(chances) + (trials - successes) @ np.log1p(-chances))

    def scores(coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the chances, what one more success at each would add to the gradient, and Fisher's information."""
        chances, slopes = design.chances(coefficients, with_slopes=True)
        per_success = worth * slopes.T / (chances * (1 - chances))
        information = (per_success * trials) @ slopes
        return chances, per_success, information

    def derivatives(standardised: Floats) -> tuple[Floats, Floats]:
        """Give the gradient and the information with respect to the standardised coefficients."""
        chances, per_success, information = scores(prior.centre + sd * standardised)
        gradient = per_success @ (successes - trials * chances)
        return sd * gradient, information * np.outer(sd, sd)

    standardised_start = np.divide(start - prior.centre, sd, out=np.zeros_like(sd), where=sd > 0)
    best = maximise(standardised_start, derivatives, np.ones_like(sd), tolerance, likelihood=likelihood)
    if not best.converged:
        raise NotConverged("prevalence over age and time")

    coefficients = prior.centre + sd * best.coefficients
    chances, per_success, information = scores(coefficients)
    gradient = per_success @ (successes - trials * chances)
    by_draw = sd[:, None] * np.linalg.inv(best.information)
    covariance = by_draw * sd  # of the posterior
    return Surface(
        coefficients=coefficients,
        widths=widths,
        chances=chances,
        pull=gradient + information @ (coefficients - prior.centre),
        information=information,
        by_residual=covariance @ per_success,
        by_centre=np.eye(len(sd)) - covariance @ information,
        by_draw=by_draw,
    )


def _dispersion(fit: Surface, successes: Floats, trials: Floats, steadying: int) -> float:
    """Give Pearson's dispersion: how much more the points scatter about the surface than a simple sample's would.

        dispersion = (chi-squared + steadying) / (degrees of freedom + steadying)

    `steadying` is a number of imaginary points that scatter as usual, which draw the result towards 1.
    """
    expected = trials * fit.chances
    is_large_enough = np.minimum(expected, trials - expected) >= _FEWEST_EXPECTED
    if not is_large_enough.any():
        return 1.0
    residuals = (successes - expected)[is_large_enough]
    variances = (expected * (1 - fit.chances))[is_large_enough]
    chi_squared = (residuals**2 / variances).sum()
    # A coefficient uses up a degree of freedom only so far as it follows the data, and not the prior's centre.
    effective_parameters = len(fit.coefficients) - np.trace(fit.by_centre)
    freedom = max(is_large_enough.sum() - effective_parameters, 1)
    return float(max((chi_squared + steadying) / (freedom + steadying), _LEAST_DISPERSION))


def log_evidence(pull: Floats, information: Floats, sd: Floats) -> Floats:
    """Give the log marginal likelihood of the data under each of several normal priors, up to a constant.

    Each row of `sd` (priors, coefficients) holds one prior's standard deviations. Laplace's approximation takes the log
    likelihood as  pull @ d - d @ information @ d / 2,  where d is the distance from the prior's centre. With
    g = sd * pull, it gives

        precision = information * outer(sd, sd) + identity
        log evidence = g @ inverse(precision) @ g / 2 - ln det(precision) / 2
    """
    priors, size = sd.shape
    precision = information * sd[:, :, None] * sd[:, None, :] + np.eye(size)
    scaled_pull = pull * sd

    # One Cholesky factorisation gives both terms, if g is added to the precision as a last row and column. The factor
    # then holds the precision's own factor L, and its last row is inverse(L) @ g.
    bordered = np.full((priors, size + 1, size + 1), _AMPLE)
    bordered[:, :-1, :-1] = precision
    bordered[:, -1, :-1] = scaled_pull
    bordered[:, :-1, -1] = scaled_pull
    factor = np.linalg.cholesky(bordered)

    explained = np.square(factor[:, -1, :-1]).sum(axis=1)
    diagonal = np.diagonal(factor, axis1=1, axis2=2)[:, :-1]
    half_log_determinant = np.log(diagonal).sum(axis=1)
    return explained / 2 - half_log_determinant


def learn_widths(fits: Sequence[Surface], prior: Prior) -> dict[str, float]:
    """Choose the width of each block's prior, from what all the `fits` show together.

    The blocks are taken in turn, with the others' widths held. Each gets the geometric mean of its possible widths,
    weighted by their prior chance times their marginal likelihood.

    A block is one kind of term, such as the trend. Its width, times a term's own scale, is that term's prior standard
    deviation.
    """
    widths = dict(fits[0].widths)
    used = prior.scale > 0
    likelihoods = [(fit.pull[used], fit.information[np.ix_(used, used)]) for fit in fits]
    for block in np.unique(prior.block[used]):
        name = BLOCKS[block]
        choices = WIDTHS[name]
        if len(choices) == 1:
            continue
        sd = np.array([prior.deviations(widths | {name: width})[used] for width in choices])
        evidence = sum(log_evidence(pull, information, sd) for pull, information in likelihoods)
        widths[name] = _geometric_mean(np.array(choices), _log_prior(name) + evidence)
    return widths


def _log_prior(block: str) -> Floats:
    """Give the log of how likely each of a block's possible widths is before the data, up to a constant.

    A block is one kind of term in the regression, and its width sets the standard deviation of their priors.
    """
    choices = np.array(WIDTHS[block])
    if block == "wave":  # log-normal about the usual wave effect
        return -0.5 * (np.log(choices / USUAL_WAVE_EFFECT) / _WAVE_EFFECT_DOUBT) ** 2
    if block in ("trend", "trend_shape"):
        return -np.log(choices)  # steep trends are rare: a width twice as great is taken to be half as likely
    if block == "turn":  # the first width stands for no turns, and the others share the odds that there are some
        odds_of_each = _ODDS_OF_TURNS / (len(choices) - 1)
        return np.where(choices == choices[0], 0, np.log(odds_of_each))
    return np.zeros(len(choices))


def _geometric_mean(choices: Floats, log_weights: Floats) -> float:
    """Give the weighted geometric mean of `choices`, from the logs of their weights."""
    weights = np.exp(log_weights - log_weights.max())
    return float(np.exp(np.average(np.log(choices), weights=weights)))
