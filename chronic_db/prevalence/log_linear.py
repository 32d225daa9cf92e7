"""Smooth the shares of states over age with a penalised log-linear model, which relaxes to the data as samples grow.

log share(state, age) = sum over its conditions of cubic(age) + sum over its pairs of line(age) - log total(age)
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from chronic_db.newton import maximise
from chronic_db.states import Flags, Floats, Ints, bits, condition_count, shares

# Prior precisions, by degree in age. Age runs from -1 to 1, so these leave room for any curve of a real condition.
_CURVE_PENALTY = (0.01, 0.02, 0.5, 2.0)
_PAIR_PENALTY = (0.5, 2.0)
# The same for a subgroup's departures from everybody. A pair's log odds ratio is expected to lie within about 0.2.
_CURVE_DEPARTURE = (1.0, 4.0, 16.0, 16.0)
_PAIR_DEPARTURE = (25.0, 50.0)
_HALFWAY = 2000  # a cell moves halfway from the curve to its own share when the curve expects this many people in it
_HALFWAY_STEP = 5  # years: the width of the groups that _HALFWAY is meant for
_FEWEST_TO_RELAX = 20  # people expected in a cell; with fewer it stays on the curve
_TOLERANCE = 1e-6  # on the log scale


def smooth(counts: Floats, step: int, everybody: Floats | None = None) -> tuple[Floats, Flags]:
    """Smooth the share of people in each state over age. Also say whether each chain's fit converged.

    `counts` (chains, ages, 2**n) are effective numbers of people, in age groups that are `step` years wide. A chain is
    one sex of one subgroup. If the shares of `everybody` are given, in the same shape, each chain is fitted as a
    departure from them.

    The log-linear model gives a curve. A cell then moves towards its observed share, the more so the larger it is:

        share is proportional to  curve * (count + halfway) / (expected count + halfway)
    """
    curve, converged = _fit_log_linear(counts, everybody)
    expected = curve * counts.sum(axis=-1, keepdims=True)
    # Incidence is a difference between neighbouring groups: the closer they are, the less noise they can bear.
    halfway = _HALFWAY * max(1, _HALFWAY_STEP / step) ** 2
    towards_observed = np.where(expected < _FEWEST_TO_RELAX, 1, (counts + halfway) / (expected + halfway))
    return shares(curve * towards_observed), converged


@dataclass(frozen=True)
class _Design:
    """The layout of the log-linear model.

    A term is a condition or a pair of conditions. Each coefficient multiplies one term and one polynomial in age.
    """

    has_term: Floats  # (2**n, terms): 1 where a state has the condition, or both of the pair
    term: Ints  # (coefficients,)
    polynomial: Floats  # (ages, coefficients)
    penalty: Floats  # (coefficients,): the precision of each one's prior


@cache
def _design(n: int, ages: int, as_departures: bool) -> _Design:
    """Lay out the model for n conditions and so many age groups: a cubic in age for each, and a line for each pair.

    If `as_departures`, the coefficients are a subgroup's differences from everybody, and so have tighter priors.
    """
    curve_penalties = _CURVE_DEPARTURE if as_departures else _CURVE_PENALTY
    pair_penalties = _PAIR_DEPARTURE if as_departures else _PAIR_PENALTY
    has = bits(n)
    has_pair = [has[:, first] * has[:, second] for first, second in combinations(range(n), 2)]
    has_term = np.column_stack([has, *has_pair])

    terms, degrees, penalties = [], [], []
    for term in range(has_term.shape[1]):
        by_degree = curve_penalties if term < n else pair_penalties
        for degree, penalty in enumerate(by_degree[:ages]):  # no more coefficients than there are age groups
            terms.append(term)
            degrees.append(degree)
            penalties.append(penalty)
    highest_degree = len(_CURVE_PENALTY) - 1
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, ages), highest_degree)
    return _Design(has_term, np.array(terms), polynomials[:, degrees], np.array(penalties))


def _fit_log_linear(counts: Floats, everybody: Floats | None) -> tuple[Floats, Flags]:
    """Fit the log-linear model to each chain's `counts` (chains, ages, 2**n), by penalised multinomial likelihood.

    It gives the fitted shares, in the same shape, and whether each chain converged. If the shares of `everybody` are
    given, their logs are an offset, so that the coefficients are departures from them.

    A chain is one sex of one subgroup. A state's log share is a sum of terms: a cubic in age for each of its
    conditions, and a line in age for each pair of them.
    """
    chains, ages, _ = counts.shape
    n = condition_count(counts)
    design = _design(n, ages, everybody is not None)
    offset = 0.0 if everybody is None else np.log(np.maximum(everybody, np.finfo(float).tiny))
    has_term, term, polynomial = design.has_term, design.term, design.polynomial
    states, terms = has_term.shape
    has_both_terms = (has_term[:, :, None] * has_term[:, None, :]).reshape(states, -1)
    to_terms = np.eye(terms)[term]  # (coefficients, terms): adds up each term's coefficients
    people = counts.sum(axis=-1, keepdims=True)
    observed = counts @ has_term  # (chains, ages, terms)

    def log_shares(coefficients: Floats) -> Floats:
        """Give the log of each state's share under the model. Shape (chains, ages, 2**n)."""
        term_effects = (coefficients[:, None, :] * polynomial) @ to_terms
        logs = offset + term_effects @ has_term.T
        logs -= logs.max(axis=-1, keepdims=True)  # so that exp cannot overflow
        log_total = np.log(np.exp(logs).sum(axis=-1, keepdims=True))
        return logs - log_total

    def likelihood(coefficients: Floats) -> Floats:
        """Give each chain's multinomial log likelihood."""
        return (counts * log_shares(coefficients)).sum(axis=(1, 2))

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        """Give the gradient and the information of the multinomial log likelihood.

        At each age, the gradient is the people seen with each term less those expected, and the information is the
        covariance of those numbers. Both are multiplied by the polynomials, and summed over the ages.
        """
        fitted = np.exp(log_shares(coefficients))
        with_term = fitted @ has_term
        residuals = observed - people * with_term
        gradient = (residuals[..., term] * polynomial).sum(axis=1)

        with_both_terms = (fitted @ has_both_terms).reshape(chains, ages, terms, terms)
        covariance = with_both_terms - with_term[..., :, None] * with_term[..., None, :]
        covariance *= people[..., None]
        information = np.zeros((chains, len(term), len(term)))
        for age, at_age in enumerate(polynomial):
            by_coefficients = covariance[:, age][:, term[:, None], term]
            information += by_coefficients * np.outer(at_age, at_age)
        return gradient, information

    start = np.zeros((chains, len(term)))
    if everybody is None:
        # Each condition starts at its overall odds. Half a person keeps them finite if nobody has it, or everybody.
        cases = observed[..., :n].sum(axis=1)
        free = people.sum(axis=1) - cases
        intercepts = np.searchsorted(term, np.arange(n))
        start[:, intercepts] = np.log((cases + 0.5) / (free + 0.5))
    fit = maximise(start, derivatives, design.penalty, _TOLERANCE, likelihood=likelihood)
    return np.exp(log_shares(fit.coefficients)), fit.converged
