"""Fit one condition's prevalence surface: a logistic regression whose priors are learnt from the data. Arrays only.

The coefficients are  centre + sd * u,  where each u has a standard normal prior. A block whose sd is 0 is left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import VERY_LARGE_SAMPLE
from chronic_db.errors import NotConverged
from chronic_db.newton import maximise
from chronic_db.prevalence.terms import BLOCKS, WIDTHS
from chronic_db.states import Floats, Ints, expit, logit

USUAL_WAVE_EFFECT = 0.04  # logits: how far a survey's waves stray from a smooth trend, beyond simple sampling error
_WAVE_EFFECT_DOUBT = 0.75  # the standard deviation of its log, from one survey to another
_ODDS_OF_TURNS = 0.05  # before the data: a trend is taken to be smooth unless they clearly show otherwise
_ROUNDS = 4  # of fitting the coefficients and then the widths
_TOLERANCE = 1e-3  # of the last step, in prior standard deviations; Newton's next would be about its square
_ROUGH = 0.2  # the same, while the widths are still being learnt
_AMPLE = 1e30  # keeps a bordered matrix positive definite
_CERTAIN = 1e-10  # no chance is nearer than this to 0 or 1
_SOFT_FLOOR = 0.01  # the share of recent cases is kept above zero, by bending it over about this range
_FEWEST_EXPECTED = 1  # cases, and people free of it, at a point that is to say anything about dispersion
_STEADYING_POINTS = 10  # a small subgroup has few such points, so it is given this many more that scatter as usual


@dataclass(frozen=True)
class Recall:
    """The same people some years ago, from which follows the share of today's cases that are recent."""

    terms: Floats  # (rows, coefficients): those of SurfaceDesign, at the earlier age and time
    survival: Floats  # (points,): of people with the condition over those years, relative to everybody's


@dataclass(frozen=True)
class SurfaceDesign:
    """A point is a wave, a sex and a reported age. It has a row for each single year of age that it stands for."""

    terms: Floats  # (rows, coefficients)
    share: Floats  # (rows,): of its point's people
    first_row: Ints  # (points,)
    recall: Recall | None = None

    def _prevalence(self, terms: Floats, coefficients: Floats, with_slopes: bool) -> tuple[Floats, Floats]:
        at_rows = expit(terms @ coefficients)
        prevalence = np.clip(np.add.reduceat(self.share * at_rows, self.first_row), _CERTAIN, 1 - _CERTAIN)
        if not with_slopes:
            return prevalence, np.zeros((len(prevalence), 0))
        slopes = (self.share * at_rows * (1 - at_rows))[:, None] * terms
        at_points, ends = slopes[self.first_row], np.append(self.first_row[1:], len(slopes))
        for point in np.flatnonzero(ends - self.first_row > 1):  # NumPy's own reduceat is slow on so many short runs
            at_points[point] = slopes[self.first_row[point] : ends[point]].sum(axis=0)
        return prevalence, at_points

    def chances(self, coefficients: Floats, with_slopes: bool = False) -> tuple[Floats, Floats]:
        """Each point's prevalence, followed under recall by the share of its cases that are recent; and their slopes.

        recent = 1 - survival * (prevalence then) / (prevalence now)
        """
        now, now_slopes = self._prevalence(self.terms, coefficients, with_slopes)
        if not self.recall:
            return now, now_slopes
        then, then_slopes = self._prevalence(self.recall.terms, coefficients, with_slopes)
        old = self.recall.survival * then / now
        old_slopes = old[:, None] * (then_slopes / then[:, None] - now_slopes / now[:, None])
        recent = np.clip(_SOFT_FLOOR * np.logaddexp(0, (1 - old) / _SOFT_FLOOR), _CERTAIN, 1 - _CERTAIN)
        recent_slopes = -expit((1 - old) / _SOFT_FLOOR)[:, None] * old_slopes
        return np.concatenate([now, recent]), np.concatenate([now_slopes, recent_slopes])


@dataclass(frozen=True)
class Prior:
    block: Ints  # (coefficients,): each one's place in BLOCKS
    scale: Floats  # (coefficients,): 0 for a term that is left out
    centre: Floats

    def deviations(self, widths: Mapping[str, float]) -> Floats:
        return self.scale * np.array([widths[name] for name in BLOCKS])[self.block]


@dataclass(frozen=True)
class Surface:
    coefficients: Floats
    widths: dict[str, float]
    chances: Floats  # as SurfaceDesign.chances gives them
    # The log likelihood near the fit is  pull @ d - d @ information @ d / 2,  where d is coefficients - centre.
    pull: Floats
    information: Floats
    # How the coefficients follow a change in the data, in the prior's centre, and in that centre by one of its sds.
    by_residual: Floats  # (coefficients, chances)
    by_centre: Floats  # (coefficients, coefficients)
    by_draw: Floats

    def moved(self, residuals: Floats, centre: Floats, draws: Floats) -> Floats:
        """The coefficients after one Newton step, when the residuals and the centre have changed by so much.

        Resampling alone makes a shrunk estimate look too sure. Drawing the prior's centre from the prior as well gives
        a draw from the posterior.
        """
        return self.coefficients + self.by_residual @ residuals + self.by_centre @ centre + self.by_draw @ draws


Sample = tuple[Floats, Floats]  # effective successes and trials, at each of SurfaceDesign.chances


def fit_surfaces_alike(
    design: SurfaceDesign, priors: Sequence[Prior], samples: Sequence[Sample], sized: bool
) -> list[Surface]:
    """Fit several samples whose priors differ only in their centres, and learn the priors' widths from them all.

    Unless they are `sized`, only the proportions in a sample mean anything.
    """
    widths = {name: _typical(np.array(choices), _log_prior(name)) for name, choices in WIDTHS.items()}
    starts = [_start(design, prior, *sample) for prior, sample in zip(priors, samples)]
    worths = [1.0] * len(samples)  # of each counted person: 1 over the dispersion
    steadying = _STEADYING_POINTS if sized and len(samples) > 1 else 0

    def fit_each(tolerance: float) -> list[Surface]:
        return [
            _fit(design, prior, widths, *sample, start, worth, tolerance)
            for prior, sample, start, worth in zip(priors, samples, starts, worths)
        ]

    for _ in range(_ROUNDS):
        fits = fit_each(_ROUGH)
        starts, widths = [fit.coefficients for fit in fits], learn_widths(fits, priors[0])
        for number, (fit, (successes, trials), worth) in enumerate(zip(fits, samples, worths)):
            most = 1 if sized else VERY_LARGE_SAMPLE / trials.sum()
            worths[number] = min(worth / _dispersion(fit, worth * successes, worth * trials, steadying), most)
    return fit_each(_TOLERANCE)


def _start(design: SurfaceDesign, prior: Prior, successes: Floats, trials: Floats) -> Floats:
    """Start the fit at the prior's centre. If that says nothing of the level, take the sample's own log odds."""
    coefficients, points = prior.centre.copy(), len(design.first_row)
    if not coefficients[0]:
        coefficients[0] = logit((successes[:points].sum() + 0.5) / (trials[:points].sum() + 1))
    return coefficients


def _fit(
    design: SurfaceDesign,
    prior: Prior,
    widths: dict[str, float],
    successes: Floats,
    trials: Floats,
    start: Floats,
    worth: float,
    tolerance: float,
) -> Surface:
    sd = prior.deviations(widths)

    def likelihood(standard: Floats) -> Floats:
        chances, _ = design.chances(prior.centre + sd * standard)
        return worth * (successes @ np.log(chances) + (trials - successes) @ np.log1p(-chances))

    def scores(coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the chances, the score of one success above expectation at each, and Fisher's information."""
        chances, slopes = design.chances(coefficients, with_slopes=True)
        per_success = worth * slopes.T / (chances * (1 - chances))
        return chances, per_success, per_success * trials @ slopes

    def derivatives(standard: Floats) -> tuple[Floats, Floats]:
        chances, per_success, information = scores(prior.centre + sd * standard)
        return sd * (per_success @ (successes - trials * chances)), information * np.outer(sd, sd)

    first = np.divide(start - prior.centre, sd, out=np.zeros_like(sd), where=sd > 0)
    best = maximise(first, derivatives, np.ones_like(sd), tolerance, likelihood=likelihood)
    if not best.converged:
        raise NotConverged("prevalence over age and time")
    coefficients = prior.centre + sd * best.coefficients
    chances, per_success, information = scores(coefficients)
    pull = per_success @ (successes - trials * chances) + information @ (coefficients - prior.centre)
    by_draw = sd[:, None] * np.linalg.inv(best.information)
    covariance = by_draw * sd
    by_centre = np.eye(len(sd)) - covariance @ information
    return Surface(coefficients, widths, chances, pull, information, covariance @ per_success, by_centre, by_draw)


def _dispersion(fit: Surface, successes: Floats, trials: Floats, steadying: int) -> float:
    """Pearson's dispersion is how much more the points scatter about the surface than a simple sample's would."""
    expected = trials * fit.chances
    telling = np.minimum(expected, trials - expected) >= _FEWEST_EXPECTED
    if not telling.any():
        return 1.0
    squares = (successes - expected)[telling] ** 2 / (expected * (1 - fit.chances))[telling]
    parameters = len(fit.coefficients) - np.trace(fit.by_centre)
    freedom = max(telling.sum() - parameters, 1)
    return float(max((squares.sum() + steadying) / (freedom + steadying), _CERTAIN))


def log_evidence(pull: Floats, information: Floats, sd: Floats) -> Floats:
    """Laplace's marginal likelihood, up to a constant, under each of several priors `sd` (priors, coefficients)."""
    precision = information * sd[:, :, None] * sd[:, None, :] + np.eye(sd.shape[1])
    # One Cholesky factor gives both terms: bordered by the pull, its last row is the pull in the factor's own terms.
    bordered = np.full((len(sd), sd.shape[1] + 1, sd.shape[1] + 1), _AMPLE)
    bordered[:, :-1, :-1], bordered[:, -1, :-1], bordered[:, :-1, -1] = precision, pull * sd, pull * sd
    roots = np.linalg.cholesky(bordered)
    explained = np.square(roots[:, -1, :-1]).sum(axis=1)
    return explained / 2 - np.log(np.diagonal(roots, axis1=1, axis2=2)[:, :-1]).sum(axis=1)


def learn_widths(fits: Sequence[Surface], prior: Prior) -> dict[str, float]:
    """Each block in turn gets the geometric mean of its possible widths, weighted by their marginal likelihood."""
    widths, used = dict(fits[0].widths), prior.scale > 0
    likelihoods = [(fit.pull[used], fit.information[np.ix_(used, used)]) for fit in fits]
    for name in (BLOCKS[block] for block in np.unique(prior.block[used])):
        if len(choices := WIDTHS[name]) > 1:
            sd = np.array([prior.deviations(widths | {name: width})[used] for width in choices])
            evidence = sum(log_evidence(pull, information, sd) for pull, information in likelihoods)
            widths[name] = _typical(np.array(choices), _log_prior(name) + evidence)
    return widths


def _log_prior(block: str) -> Floats:
    choices = np.array(WIDTHS[block])
    if block == "wave":
        return -0.5 * (np.log(choices / USUAL_WAVE_EFFECT) / _WAVE_EFFECT_DOUBT) ** 2
    if block in ("trend", "trend_shape"):
        return -np.log(choices)  # steep trends are rare: a width twice as great is taken to be half as likely
    if block == "turn":
        return np.where(choices == choices[0], 0, np.log(_ODDS_OF_TURNS / (len(choices) - 1)))
    return np.zeros(len(choices))


def _typical(choices: Floats, log_weights: Floats) -> float:
    return float(np.exp(np.average(np.log(choices), weights=np.exp(log_weights - log_weights.max()))))
