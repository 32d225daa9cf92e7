"""Smooth prevalence over age with a penalised log-linear model, which relaxes to the data as the sample grows."""

from functools import cache
from itertools import combinations

import numpy as np

from chronic_db.states import Floats, Ints, bits, condition_count, shares

# Prior precisions. Age runs from -1 to 1, so these leave room for any curve that a real condition has.
_CURVE_PENALTY = (0.01, 0.02, 0.5, 2.0)
_PAIR_PENALTY = (0.5, 2.0)
# A cell moves halfway from the curve to its own share when the curve expects this many people in it.
_HALFWAY = 2000
_FEWEST_TO_RELAX = 20


def smooth(counts: Floats, step: int) -> Floats:
    """Fitted shares from effective counts of people. Shapes (chains, ages, 2**n)."""
    curve = _log_linear(counts)
    expected = curve * counts.sum(axis=-1, keepdims=True)
    # Incidence is a difference between neighbouring groups: the closer they are, the less noise they can bear.
    halfway = _HALFWAY * max(1, 5 / step) ** 2
    return shares(curve * np.where(expected < _FEWEST_TO_RELAX, 1, (counts + halfway) / (expected + halfway)))


@cache
def _design(n: int, ages: int) -> tuple[Floats, Ints, Floats, Floats]:
    """Each state's terms; and for each parameter its term, its polynomial in age, and its penalty."""
    has = bits(n)
    terms = np.column_stack([has, *(has[:, i] * has[:, j] for i, j in combinations(range(n), 2))])
    term, degree, penalty = np.array(
        [
            (term, degree, penalty)
            for term in range(terms.shape[1])
            for degree, penalty in enumerate((_CURVE_PENALTY if term < n else _PAIR_PENALTY)[:ages])
        ]
    ).T
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, ages), 3)[:, degree.astype(int)]
    return terms, term.astype(int), basis, penalty


def _log_linear(counts: Floats) -> Floats:
    chains, ages, _ = counts.shape
    n = condition_count(counts)
    terms, term, basis, penalty = _design(n, ages)
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    to_terms = np.eye(terms.shape[1])[term]
    people = counts.sum(axis=-1, keepdims=True)
    observed = counts @ terms

    def evaluate(beta: Floats) -> tuple[Floats, Floats]:
        logs = (beta[:, None, :] * basis) @ to_terms @ terms.T
        logs -= logs.max(axis=-1, keepdims=True)
        logs -= np.log(np.exp(logs).sum(axis=-1, keepdims=True))
        return np.exp(logs), (penalty * beta**2).sum(axis=1) / 2 - (counts * logs).sum(axis=(1, 2))

    beta = np.zeros((chains, len(term)))
    cases = observed[..., :n].sum(axis=1)
    beta[:, np.searchsorted(term, np.arange(n))] = np.log((cases + 0.5) / (people.sum(axis=1) - cases + 0.5))
    fitted, loss = evaluate(beta)
    for _ in range(100):
        mean = fitted @ terms
        covariance = (fitted @ products).reshape(*mean.shape, -1) - mean[..., :, None] * mean[..., None, :]
        covariance *= people[..., None]
        hessian = np.diag(penalty) + sum(
            covariance[:, age][:, term[:, None], term] * np.outer(basis[age], basis[age]) for age in range(ages)
        )
        gradient = ((observed - people * mean)[..., term] * basis).sum(axis=1) - penalty * beta
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        for _ in range(30):
            fitted, new_loss = evaluate(beta + step)
            worse = new_loss > loss * (1 + 1e-12)
            if not worse.any():
                break
            step[worse] /= 2
        beta, loss = beta + step, new_loss
        if np.abs(step).max() < 1e-6:
            break
    return fitted
