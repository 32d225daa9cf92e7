"""How strongly conditions bring each other on, in the calibrated model.

    incidence in a state = the healthy's * the product of the effects of the conditions that it has
    log effect = level + slope * (age - 60) / 10

Each pair's effect is the one that brings the flow into having both to that pair's own balance. It is the same in both
directions. Where the study states the effect in one direction, it acts in the other alone. A later stage and the
condition that it requires need none, since having both is having the later one.

The published estimator takes a state's incidence as the mean over n - 1 pair tables instead. That dilutes each effect
n - 1 times, and on exact data it finds effects between conditions that have none.
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.errors import NotConverged
from chronic_db.newton import maximise
from chronic_db.policy.direction import Direction
from chronic_db.prevalence.joint import free_of, others
from chronic_db.states import Floats, bits, shares

PIVOT_AGE = 60
# The priors' standard deviations. An effect of two is common, and one may well fade by a fifth in a decade.
_PRIOR = np.array([0.5, 0.2])
_LARGEST = 2.0  # log effect: seven times, beyond any effect of one chronic condition on another
_TOLERANCE = 1e-4  # of Newton's method


@dataclass(frozen=True)
class Association:
    """Each condition's effect on each other's onset: as the study states it, or else by a fitted line in age."""

    direction: Direction
    lines: Floats  # (2, n, n): the level and slope of the log effect of the column's condition on the row's onset
    oldest: float  # past this age, a line is held

    def effects(self, ages: Floats) -> Floats:
        """Give what lacking or having one condition multiplies another's onset by, at some exact ages.

        The shape is (ages, n, n, 2): by the condition that starts, the other condition, and whether that is present.
        """
        effects = self.direction.effects(ages)
        terms = _terms(np.minimum(ages, self.oldest))
        log_effects = np.tensordot(terms, self.lines, 1)
        effects[..., 1] *= np.exp(log_effects)
        return effects


def relative_incidence(effects: Floats, bit: int) -> Floats:
    """Multiply out the `effects` (ages, n, n, 2) on one condition, for each state free of it: (ages, 2**(n - 1))."""
    relative = np.ones((len(effects), 1))
    for other in others(effects.shape[1], bit):
        # Each other condition doubles the states: first come those without it, and then the same ones with it.
        without_other = effects[:, bit, other, 0, None]
        with_other = effects[:, bit, other, 1, None]
        relative = np.concatenate([relative * without_other, relative * with_other], axis=1)
    return relative


def _terms(ages: Floats) -> Floats:
    """Give what a line's level and slope multiply: 1, and the decades past the pivot age. Shape (ages, 2)."""
    return np.column_stack([np.ones(len(ages)), (ages - PIVOT_AGE) / 10])


def fit_association(direction: Direction, ages: Floats, joint: Floats, cases: Floats, inflow: Floats) -> Association:
    """Fit each pair's effect so that the model's flow into having both meets `inflow`, by a penalised log-linear fit.

    At each of the exact `ages`, `joint` (ages, 2**n) is the share in each state, `cases` (ages, n) the number who get
    each condition, and `inflow` (ages, n, n) the number who should come to have each pair. The model's flow is

        flow into (i, j) = cases of i * the share of them who have j + cases of j * the share of them who have i

    Newton's method finds the coefficients at which, for each pair's level and for its slope,

        the sum over ages of term * (inflow - flow) = coefficient / its prior variance
    """
    n, separate = direction.n, direction.separate
    first, second = np.nonzero(np.triu(separate))  # the two conditions of each pair that has an effect
    pairs = len(first)
    if not pairs:
        return Association(direction, np.zeros((2, n, n)), ages[-1])
    pair_number = np.zeros((n, n), int)
    pair_number[first, second] = pair_number[second, first] = np.arange(pairs)
    solved = separate & ~direction.stated
    terms = _terms(ages)
    products_of_terms = terms.T[:, None] * terms.T
    at_risk = [free_of(joint, bit) for bit in range(n)]
    has_other = bits(n - 1)  # (states free of a condition, the other conditions)

    # For each condition, these matrices (other conditions, pairs) pick each other condition's pair with it. Every
    # separate pair has a flow, but only an effect that is solved can move the flows.
    to_flows, to_coefficients = [], []
    for bit in range(n):
        other_bits = others(n, bit)
        in_pair = np.eye(pairs)[pair_number[bit, other_bits]]
        to_flows.append(np.where(separate[bit, other_bits, None], in_pair, 0))
        to_coefficients.append(np.where(solved[bit, other_bits, None], in_pair, 0))

    def association(coefficients: Floats) -> Association:
        """Lay out the coefficients, which are every pair's level and then every pair's slope, by condition."""
        lines = coefficients.reshape(2, pairs)[:, pair_number]
        return Association(direction, np.where(solved, lines, 0), ages[-1])

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        """Give the flows wanted less the model's flows, and how the model's flows vary with the coefficients."""
        effects = association(coefficients).effects(ages)
        gradient = terms.T @ inflow[:, first, second]
        information = np.zeros((2, 2, pairs, pairs))
        for bit, (to_flow, to_coefficient) in enumerate(zip(to_flows, to_coefficients)):
            states_of_cases = shares(at_risk[bit] * relative_incidence(effects, bit))
            share_with_other = states_of_cases @ has_other
            flow = cases[:, bit, None] * share_with_other
            gradient -= terms.T @ flow @ to_flow

            # The share of new cases who have j varies with the log effect of k as the covariance of having j and k.
            # That is summed over the ages for each product of two terms: level or slope, by level or slope.
            weights = cases[:, bit] * products_of_terms  # (2, 2, ages)
            by_state = weights @ states_of_cases
            with_both = (has_other.T * by_state[..., None, :]) @ has_other
            if_independent = (share_with_other.T * weights[..., None, :]) @ share_with_other
            information += to_flow.T @ (with_both - if_independent) @ to_coefficient
        return gradient.ravel(), information.swapaxes(1, 2).reshape(gradient.size, -1)

    penalty = np.repeat(1 / _PRIOR**2, pairs)
    fit = maximise(np.zeros(len(penalty)), derivatives, penalty, _TOLERANCE, bound=_LARGEST)
    if not fit.converged:
        raise NotConverged("the associations between conditions")
    return association(fit.coefficients)
