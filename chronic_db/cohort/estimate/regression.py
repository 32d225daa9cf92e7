"""The published incidence in each state: a regression on age, age squared and birth cohort, with one design for all."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import MOST_INCIDENCE
from chronic_db.prevalence.joint import others
from chronic_db.states import Floats, state_sums

_CENTRE_AGE = 60  # any would do: it only keeps age and its square apart


def design(ages: Floats, births: Floats, cohorts: Floats) -> Floats:
    """Terms (..., 2 + cohorts). Births between two cohorts' middles share their effects; others take the nearest's."""
    decades = (ages - _CENTRE_AGE) / 10
    effects = [np.interp(births, cohorts, column) for column in np.eye(len(cohorts))]
    return np.stack(np.broadcast_arrays(decades, decades**2, *effects), axis=-1)


def solver(terms: Floats, weights: Floats) -> Floats:
    """The matrix (terms, observations) that gives weighted least-squares coefficients."""
    return np.linalg.pinv(terms * np.sqrt(weights)[:, None]) * np.sqrt(weights)


@dataclass(frozen=True)
class PairIncidence:
    """Everything behind n * 2**(n - 1) regressions. `cases` and `at_risk` are as balance.within_pairs gives them."""

    cases: Floats  # (observations, n, n, 2)
    at_risk: Floats
    solver: Floats  # (terms, observations)

    def coefficients(self, bit: int) -> Floats:
        """Shape (terms, states free of the condition). A state's incidence is the mean over its pair tables."""
        rest = others(self.cases.shape[1], bit)
        cases, at_risk = (
            state_sums(part[:, bit, :, 0].sum(axis=1), part[:, bit, rest, 1] - part[:, bit, rest, 0])
            for part in (self.cases, self.at_risk)
        )
        return self.solver @ (cases / at_risk)


def predict(terms: Floats, coefficients: Floats) -> Floats:
    return np.clip(terms @ coefficients, 0, MOST_INCIDENCE)
