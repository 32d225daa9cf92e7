"""Weighted Poisson regression, for deaths over years at risk."""

import numpy as np

from chronic_db.newton import Optimum, maximise
from chronic_db.states import Floats

_TOLERANCE = 1e-8  # on the log scale


def poisson(terms: Floats, deaths: Floats, years: Floats, penalty: Floats) -> Optimum:
    """Fit the coefficients b of  expected deaths = years * exp(terms @ b),  each drawn towards 0 by its `penalty`.

    `terms` is shaped (cells, coefficients), and its first column must be the constant.
    """

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        expected = years * np.exp(terms @ coefficients)
        gradient = terms.T @ (deaths - expected)
        information = terms.T @ (terms * expected[:, None])
        return gradient, information

    start = np.zeros(terms.shape[1])
    start[0] = np.log((deaths.sum() + 0.5) / years.sum())  # The half keeps a sample with no deaths finite.
    return maximise(start, derivatives, penalty, _TOLERANCE)
