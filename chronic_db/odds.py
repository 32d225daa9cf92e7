"""Work out the share of people in every state, from each condition's prevalence and each pair's odds ratio."""

import numpy as np

from chronic_db.errors import NotConverged
from chronic_db.newton import maximise
from chronic_db.states import Floats, bits, expit, logit

# Odds ratios from different places may ask for what no population could have. A slight pull towards independence then
# settles the matter, and otherwise moves a pair's share by about this part of itself.
_PULL = 1e-3
_NO_PULL = 1e-9  # A condition's prevalence must always be met, so the pull on it is negligible.
_TOLERANCE = 1e-4  # in log odds
_PIVOT_AGE = 65
# Outside these ages, few people have two conditions or few are surveyed, so an odds ratio is held constant.
_AGES_OF_SLOPE = (30, 85)


def decades_for_odds(ages: Floats) -> Floats:
    """Give each age in decades from 65, counting ages under 30 as 30 and those over 85 as 85.

    An estimated odds ratio follows age as  log odds ratio = level + slope * decades.
    """
    return (np.clip(ages, *_AGES_OF_SLOPE) - _PIVOT_AGE) / 10


def share_with_both(one: Floats, other: Floats, odds_ratio: Floats) -> Floats:
    """Give the share of people who have both of two conditions, from their two prevalences and their odds ratio.

    With prevalences p and q, the share x makes the odds ratio  R = x (1 - p - q + x) / ((p - x) (q - x)).  That is a
    quadratic in x (Plackett 1965), whose root is written here so that nothing is divided by zero when R is 1:

        b = 1 + (p + q) (R - 1)
        x = 2 R p q / (b + sqrt(b**2 - 4 R (R - 1) p q))
    """
    linear_term = 1 + (one + other) * (odds_ratio - 1)
    discriminant = linear_term**2 - 4 * odds_ratio * (odds_ratio - 1) * one * other
    root = np.sqrt(np.maximum(discriminant, 0))
    return 2 * odds_ratio * one * other / (linear_term + root)


def states_with(prevalence: Floats, log_odds: Floats) -> Floats:
    """Give the share of people in each state, so that conditions have these prevalences and pairs these odds ratios.

    Each row is a separate problem: `prevalence` is (rows, n), the log odds ratios are (rows, n, n), and the result is
    (rows, 2**n). An odds ratio is that of the pair's 2 by 2 table, whatever else people have.

    The conditions are added one at a time. Each follows those before it by a logistic regression, whose coefficients
    are those that give it its prevalence, and the right share together with each of them.
    """
    state_shares = np.ones((len(prevalence), 1))
    for bit in range(prevalence.shape[1]):
        new_prevalence = prevalence[:, bit, None]
        odds_ratios = np.exp(log_odds[:, bit, :bit])
        with_each_earlier = share_with_both(new_prevalence, prevalence[:, :bit], odds_ratios)
        wanted = np.column_stack([new_prevalence, with_each_earlier])
        chance = _chances_of_new_condition(state_shares, wanted)
        # Each state splits in two: first come the states without the new condition, and then those with it.
        state_shares = np.concatenate([state_shares * (1 - chance), state_shares * chance], axis=1)
    return state_shares


def _chances_of_new_condition(state_shares: Floats, wanted: Floats) -> Floats:
    """Give the chance of having a new condition in each state of the k earlier ones. Shape (rows, 2**k).

    `wanted` (rows, 1 + k) is the new condition's prevalence, and then the share who have it together with each earlier
    condition. With x a state's terms, which are a 1 and then a 0 or 1 for each earlier condition,

        chance = expit(x . b)
        log likelihood = wanted . b - the sum over states of share * ln(1 + exp(x . b))

    The gradient is `wanted` less the shares that b gives, so the likelihood is highest where they are met.
    """
    term_count = wanted.shape[1]
    terms = np.column_stack([np.ones(state_shares.shape[1]), bits(term_count - 1)])
    term_products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)

    def likelihood(coefficients: Floats) -> Floats:
        logits = coefficients @ terms.T
        return np.vecdot(wanted, coefficients) - np.vecdot(state_shares, np.logaddexp(0, logits))

    def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
        chance = expit(coefficients @ terms.T)
        cases = state_shares * chance
        gradient = wanted - cases @ terms
        information = (cases * (1 - chance)) @ term_products
        return gradient, information.reshape(-1, term_count, term_count)

    # The fit starts from independence. A slight pull back towards it settles odds ratios that cannot all be met.
    start = np.zeros_like(wanted)
    start[:, 0] = logit(wanted[:, 0])
    pull = np.full(term_count, _PULL)
    pull[0] = _NO_PULL
    best = maximise(start, derivatives, wanted * pull, _TOLERANCE, likelihood=likelihood)
    if not best.converged.all():
        raise NotConverged("how the conditions go together")
    return expit(best.coefficients @ terms.T)
