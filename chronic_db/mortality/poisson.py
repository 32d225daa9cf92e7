"""Weighted Poisson regression, for deaths over years at risk."""

import numpy as np

from chronic_db.states import Floats


def poisson(terms: Floats, deaths: Floats, years: Floats, penalty: Floats) -> tuple[Floats, Floats]:
    """Coefficients and their covariance. The first of `terms` (cells, coefficients) is the constant."""
    beta = np.zeros(terms.shape[1])
    beta[0] = np.log((deaths.sum() + 0.5) / years.sum())
    for _ in range(60):
        expected = years * np.exp(terms @ beta)
        information = terms.T @ (terms * expected[:, None]) + np.diag(penalty)
        step = np.linalg.solve(information, terms.T @ (deaths - expected) - penalty * beta)
        beta += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-8:
            return beta, np.linalg.inv(information)
    return np.full_like(beta, np.nan), np.full_like(information, np.nan)
