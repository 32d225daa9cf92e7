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
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Association:
    direction: Direction
    lines: Floats  # (2, n, n): the level and slope of the log effect of the column's condition on the row's onset
    oldest: float  # past this age, a line is held

    def effects(self, ages: Floats) -> Floats:
        """What lacking or having the second condition multiplies the first's onset by. Shape (ages, n, n, 2)."""
        effects = self.direction.effects(ages)
        effects[..., 1] *= np.exp(np.tensordot(_terms(np.minimum(ages, self.oldest)), self.lines, 1))
        return effects


def relative_incidence(effects: Floats, bit: int) -> Floats:
    """The product of the `effects` (ages, n, n, 2) on one condition, in each state free of it: (ages, 2**(n - 1))."""
    relative = np.ones((len(effects), 1))
    for other in others(effects.shape[1], bit):
        without, with_it = effects[:, bit, other].T[..., None]
        relative = np.concatenate([relative * without, relative * with_it], axis=1)
    return relative


def _terms(ages: Floats) -> Floats:
    return np.column_stack([np.ones(len(ages)), (ages - PIVOT_AGE) / 10])


def fit_association(direction: Direction, ages: Floats, joint: Floats, cases: Floats, inflow: Floats) -> Association:
    """A penalised log-linear fit.

    At each of the exact `ages`, `joint` (ages, 2**n) are the people's states, `cases` (ages, n) the number who get each
    condition, and `inflow` (ages, n, n) the number who should come to have each pair.
    """
    n, terms, separate = direction.n, _terms(ages), direction.separate
    solved = separate & ~direction.stated
    first, second = np.nonzero(np.triu(separate))
    pair = np.zeros((n, n), int)
    pair[first, second] = pair[second, first] = np.arange(len(first))
    if not len(first):
        return Association(direction, np.zeros((2, n, n)), ages[-1])
    at_risk, has = [free_of(joint, bit) for bit in range(n)], bits(n - 1)

    def association(coefficients: Floats) -> Association:
        return Association(direction, coefficients.reshape(2, -1)[:, pair] * solved, ages[-1])

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        """The flow wanted into each pair less the flow given; and how the given flows vary with the coefficients."""
        effects = association(coefficients).effects(ages)
        gradient, information = terms.T @ inflow[:, first, second], np.zeros((2, len(first), 2, len(first)))
        for bit in range(n):
            # Each of the other conditions adds to its pair's flow, and those whose effect is solved move that flow.
            rest = others(n, bit)
            to_pair = np.eye(len(first))[pair[bit, rest]] * separate[bit, rest, None]
            from_pair = to_pair * solved[bit, rest, None]
            of_cases = shares(at_risk[bit] * relative_incidence(effects, bit))
            with_each = of_cases @ has
            gradient -= terms.T @ (cases[:, bit, None] * with_each) @ to_pair
            for one, other in np.ndindex(2, 2):
                weights = cases[:, bit] * terms[:, one] * terms[:, other]
                covariance = has.T * (weights @ of_cases) @ has - with_each.T * weights @ with_each
                information[one, :, other] += to_pair.T @ covariance @ from_pair
        return gradient.ravel(), information.reshape(gradient.size, -1)

    penalty = np.repeat(1 / _PRIOR**2, len(first))
    fit = maximise(np.zeros(len(penalty)), derivatives, penalty, _TOLERANCE, bound=_LARGEST)
    if not fit.converged:
        raise NotConverged("the associations between conditions")
    return association(fit.coefficients)
