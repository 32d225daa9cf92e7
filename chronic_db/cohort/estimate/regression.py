"""The published incidence in each state: a regression on age, age squared and birth cohort, with one design for all."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import MOST_INCIDENCE
from chronic_db.prevalence.joint import others
from chronic_db.states import Floats, state_sums

_CENTRE_AGE = 60  # any would do: it only keeps age and its square apart


def design(ages: Floats, births: Floats, cohorts: Floats) -> Floats:
    """Give the regression's terms at some `ages` and times of birth: age, its square, and one for each cohort.

    `cohorts` holds the middle of each cohort's births. Births between two middles share those cohorts' effects, and any
    beyond the first or last take the nearest cohort's. Shape (..., 2 + cohorts).
    """
    decades = (ages - _CENTRE_AGE) / 10
    effects = [np.interp(births, cohorts, column) for column in np.eye(len(cohorts))]
    return np.stack(np.broadcast_arrays(decades, decades**2, *effects), axis=-1)


def solver(terms: Floats, weights: Floats) -> Floats:
    """Give the matrix (terms, observations) that turns observed values into weighted least-squares coefficients."""
    root_weights = np.sqrt(weights)
    return np.linalg.pinv(terms * root_weights[:, None]) * root_weights


@dataclass(frozen=True)
class PairIncidence:
    """The data of the n * 2**(n - 1) regressions, one for each condition and each state that is free of it.

    `cases` and `at_risk` are as `balance.within_pairs` gives them: by condition, other condition, and whether that is
    present.
    """

    cases: Floats  # (observations, n, n, 2)
    at_risk: Floats
    solver: Floats  # (terms, observations)

    def coefficients(self, bit: int) -> Floats:
        """Regress one condition's incidence in each state free of it. Shape (terms, 2**(n - 1)).

        A state lies in one cell of the condition's table with each other condition. Its incidence is the new cases in
        all of those cells over their people at risk.
        """
        cases = _summed_over_tables(self.cases, bit)
        at_risk = _summed_over_tables(self.at_risk, bit)
        return self.solver @ (cases / at_risk)


def _summed_over_tables(by_pair: Floats, bit: int) -> Floats:
    """Add up, for each state free of one condition, the cells of that condition's pair tables that the state is in.

    `by_pair` has the shape (observations, n, n, 2), and the result (observations, 2**(n - 1)).
    """
    other_bits = others(by_pair.shape[1], bit)
    without_other, with_other = by_pair[:, bit, :, 0], by_pair[:, bit, :, 1]
    # The healthy are in every cell without the other. Each condition that a state has swaps one of those cells.
    of_healthy = without_other.sum(axis=1)
    return state_sums(of_healthy, with_other[:, other_bits] - without_other[:, other_bits])


def predict(terms: Floats, coefficients: Floats) -> Floats:
    """Give the regression's incidence at these `terms`, kept between zero and the highest rate allowed.

    `terms` (..., terms) are age, its square and the birth cohorts. `coefficients` has a column for each state.
    """
    return np.clip(terms @ coefficients, 0, MOST_INCIDENCE)
