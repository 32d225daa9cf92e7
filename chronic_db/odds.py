"""From each condition's prevalence and each pair's odds ratio to the share of people in every state. Arrays only."""

import numpy as np

from chronic_db.errors import NotConverged
from chronic_db.newton import maximise
from chronic_db.states import Floats, bits, expit, logit

# Odds ratios from different places may ask for what no population could have. A slight pull towards independence then
# settles the matter, and otherwise moves a pair's share by about this part of itself.
_PULL = 1e-3
_NO_PULL = 1e-9  # on a condition's own prevalence, which is always met
_TOLERANCE = 1e-4  # in log odds
_PIVOT_AGE = 65
_AGES_OF_SLOPE = (30, 85)  # outside these, few people have two conditions or few are surveyed, and a ratio is held


def decades_for_odds(ages: Floats) -> Floats:
    """An estimated log odds ratio is a level, plus a slope times this."""
    return (np.clip(ages, *_AGES_OF_SLOPE) - _PIVOT_AGE) / 10


def share_with_both(one: Floats, other: Floats, odds_ratio: Floats) -> Floats:
    """The root of the quadratic that a 2 by 2 table's odds ratio gives (Plackett 1965), in a form that bears 1."""
    middle = 1 + (one + other) * (odds_ratio - 1)
    root = np.sqrt(np.maximum(middle**2 - 4 * odds_ratio * (odds_ratio - 1) * one * other, 0))
    return 2 * odds_ratio * one * other / (middle + root)


def states_with(prevalence: Floats, log_odds: Floats) -> Floats:
    """Shares (rows, 2**n) in which each condition has its `prevalence` (rows, n), and each pair its `log_odds` (rows,
    n, n) whatever else people have.

    The conditions are added one at a time. Each follows those before it by a logistic regression, whose coefficients
    are those that give it its prevalence, and the right share together with each of them.
    """
    table = np.ones((len(prevalence), 1))
    for bit in range(prevalence.shape[1]):
        own = prevalence[:, bit, None]
        with_each = share_with_both(own, prevalence[:, :bit], np.exp(log_odds[:, bit, :bit]))
        chance = _chances(table, np.column_stack([own, with_each]))
        table = np.concatenate([table * (1 - chance), table * chance], axis=1)
    return table


def _chances(table: Floats, wanted: Floats) -> Floats:
    """The new condition's chance in each state of `table`. `wanted` is its share, alone and then with each other."""
    count = wanted.shape[1]
    terms = np.column_stack([np.ones(table.shape[1]), bits(count - 1)])
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)

    def likelihood(coefficients: Floats) -> Floats:
        return np.vecdot(wanted, coefficients) - np.vecdot(table, np.logaddexp(0, coefficients @ terms.T))

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        chance = expit(coefficients @ terms.T)
        information = (table * chance * (1 - chance)) @ products
        return wanted - (table * chance) @ terms, information.reshape(-1, count, count)

    start = np.zeros_like(wanted)
    start[:, 0] = logit(wanted[:, 0])
    penalty = wanted * np.where(np.arange(count) == 0, _NO_PULL, _PULL)
    best = maximise(start, derivatives, penalty, _TOLERANCE, likelihood=likelihood)
    if not best.converged.all():
        raise NotConverged("how the conditions go together")
    return expit(best.coefficients @ terms.T)
