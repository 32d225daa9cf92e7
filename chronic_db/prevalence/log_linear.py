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
    """Fitted shares from effective counts of people (chains, ages, 2**n); and whether each chain's fit converged.

    Subgroups' chains are fitted as departures from the shares of `everybody`, which have the same shape.
    """
    curve, converged = _log_linear(counts, everybody)
    expected = curve * counts.sum(axis=-1, keepdims=True)
    # Incidence is a difference between neighbouring groups: the closer they are, the less noise they can bear.
    halfway = _HALFWAY * max(1, _HALFWAY_STEP / step) ** 2
    towards_own = np.where(expected < _FEWEST_TO_RELAX, 1, (counts + halfway) / (expected + halfway))
    return shares(curve * towards_own), converged


@dataclass(frozen=True)
class _Design:
    """A term is a condition or a pair. Each coefficient multiplies one term and one polynomial in age."""

    has_term: Floats  # (2**n, terms)
    term: Ints  # (coefficients,)
    polynomial: Floats  # (ages, coefficients)
    penalty: Floats  # (coefficients,)


@cache
def _design(n: int, ages: int, as_departures: bool) -> _Design:
    of_curve, of_pair = (_CURVE_DEPARTURE, _PAIR_DEPARTURE) if as_departures else (_CURVE_PENALTY, _PAIR_PENALTY)
    has = bits(n)
    has_term = np.column_stack([has, *(has[:, i] * has[:, j] for i, j in combinations(range(n), 2))])
    coefficients = [
        (term, degree, penalty)
        for term in range(has_term.shape[1])
        for degree, penalty in enumerate((of_curve if term < n else of_pair)[:ages])
    ]
    term, degree, penalty = (np.array(column) for column in zip(*coefficients))
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, ages), len(_CURVE_PENALTY) - 1)
    return _Design(has_term, term, polynomials[:, degree], penalty)


def _log_linear(counts: Floats, everybody: Floats | None) -> tuple[Floats, Flags]:
    chains, ages, _ = counts.shape
    n = condition_count(counts)
    design = _design(n, ages, everybody is not None)
    offset = 0.0 if everybody is None else np.log(np.maximum(everybody, np.finfo(float).tiny))
    has_term, term, polynomial = design.has_term, design.term, design.polynomial
    has_both = (has_term[:, :, None] * has_term[:, None, :]).reshape(len(has_term), -1)
    to_terms = np.eye(has_term.shape[1])[term]
    people = counts.sum(axis=-1, keepdims=True)
    observed = counts @ has_term

    def log_shares(coefficients: Floats) -> Floats:
        logs = offset + (coefficients[:, None, :] * polynomial) @ to_terms @ has_term.T
        logs -= logs.max(axis=-1, keepdims=True)
        return logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))

    def likelihood(coefficients: Floats) -> Floats:
        return (counts * log_shares(coefficients)).sum(axis=(1, 2))

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        """As for any multinomial: observed less expected terms, and the terms' covariance."""
        fitted = np.exp(log_shares(coefficients))
        mean = fitted @ has_term
        covariance = (fitted @ has_both).reshape(*mean.shape, -1) - mean[..., :, None] * mean[..., None, :]
        covariance *= people[..., None]
        gradient = ((observed - people * mean)[..., term] * polynomial).sum(axis=1)
        information = np.zeros((chains, len(term), len(term)))
        for age, powers in enumerate(polynomial):
            information += covariance[:, age][:, term[:, None], term] * np.outer(powers, powers)
        return gradient, information

    start = np.zeros((chains, len(term)))
    if everybody is None:  # start each condition level at its overall odds; the halves keep one that nobody has finite
        cases = observed[..., :n].sum(axis=1)
        start[:, np.searchsorted(term, np.arange(n))] = np.log((cases + 0.5) / (people.sum(axis=1) - cases + 0.5))
    fit = maximise(start, derivatives, design.penalty, _TOLERANCE, likelihood=likelihood)
    return np.exp(log_shares(fit.coefficients)), fit.converged
