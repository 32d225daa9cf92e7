"""Distributions over all 2**n states: fit one to each condition's prevalence, and read totals from one.

A state is a set of conditions, held as a bit mask. The last axis of a distribution runs over the masks.
"""

from functools import cache

import numpy as np

from chronic_db.states import Floats, Ints, bits, condition_count, halves, shares, state_sums, superset_sums

_RAREST = 1e-6  # no prevalence is nearer than this to 0 or 1, so that odds are finite
_SEED = 1e-4  # share of independent conditions mixed into a table in which some condition is never or always seen
_MOST_SWEEPS = 200  # of proportional fitting
_MET = 1e-7  # the fitting stops when prevalence is missed by less than this


def bounded(prevalence: Floats) -> Floats:
    """Keep prevalence just inside 0 and 1, so that its odds are finite."""
    return np.clip(prevalence, _RAREST, 1 - _RAREST)


def rake(weights: Floats, prevalence: Floats) -> Floats:
    """Rescale the `weights` of the states (rows, 2**n) into shares that give each condition its `prevalence` (rows, n).

    This is iterative proportional fitting, which keeps the odds ratios between conditions. A state's factor is a
    product over the conditions. So it splits into one factor for the low half of the bits and one for the high half.
    Those are fitted in turn, each on a margin that is far smaller than the whole table.
    """
    rows = len(weights)
    low_bits = prevalence.shape[1] // 2
    prevalence = bounded(prevalence)
    table = shares(weights)
    _seed_missing_conditions(table, prevalence)

    table = table.reshape(rows, -1, 2**low_bits)  # (rows, states of the high bits, states of the low bits)
    high_factors = np.ones(table.shape[:2])
    low_factors = np.ones((rows, 2**low_bits))
    for _ in range(_MOST_SWEEPS):
        low_margin = (high_factors[:, None, :] @ table)[:, 0] * low_factors
        miss = _fit_margin(low_factors, low_margin, prevalence[:, :low_bits])
        high_margin = (table @ low_factors[:, :, None])[..., 0] * high_factors
        miss += _fit_margin(high_factors, high_margin, prevalence[:, low_bits:])
        if miss < _MET:
            break
    raked = table * high_factors[:, :, None] * low_factors[:, None, :]
    return shares(raked.reshape(weights.shape))


def _seed_missing_conditions(table: Floats, prevalence: Floats) -> None:
    """Put a few people in every state, in the rows of `table` where nobody or everybody has some condition.

    No rescaling could bring such a row to its `prevalence`. The people who are added, in place, have that prevalence,
    with the conditions independent of one another. `table` (rows, 2**n) holds shares, and `prevalence` is (rows, n).
    """
    seen = table @ bits(prevalence.shape[1])
    needs_seed = ((seen < _RAREST) | (seen > 1 - _RAREST)).any(axis=1)
    log_odds = np.log(prevalence / (1 - prevalence))[needs_seed]
    independent = shares(np.exp(state_sums(0.0, log_odds)))
    table[needs_seed] += _SEED * independent


def _fit_margin(factors: Floats, margin: Floats, prevalence: Floats) -> float:
    """Make one sweep of proportional fitting, and return the largest miss in prevalence that it had to correct.

    For each of m conditions in turn, the states in `margin` (rows, 2**m) are scaled to meet its `prevalence` (rows, m).
    This is done in place, and `factors` is scaled alike, so that it gathers the changes of every sweep.
    """
    has = bits(prevalence.shape[1])
    lacks = 1 - has
    found = np.empty(prevalence.shape)
    for bit, wanted in enumerate(prevalence.T):
        cases = margin @ has[:, bit]
        free = margin @ lacks[:, bit]
        found[:, bit] = cases / (cases + free)
        on_cases = wanted / cases
        on_free = (1 - wanted) / free
        change = np.where(has[:, bit], on_cases[:, None], on_free[:, None])
        margin *= change
        factors *= change
    return float(np.abs(found - prevalence).max(initial=0))


def pair_shares(distribution: Floats) -> Floats:
    """Add up the people who have both of each two conditions, whatever else they have. Shape (..., n, n).

    The diagonal has the people with each single condition. As in `rake`, the states are laid out as a table, by their
    high bits and their low bits. A pair within either half then needs only that half's small margin.
    """
    n = condition_count(distribution)
    has_low, has_high = bits(n // 2), bits(n - n // 2)
    table = distribution.reshape(*distribution.shape[:-1], len(has_high), len(has_low))
    low_margin = np.ones(len(has_high)) @ table
    high_margin = table @ np.ones(len(has_low))
    both_low = has_low.T @ (low_margin[..., None] * has_low)
    both_high = has_high.T @ (high_margin[..., None] * has_high)
    high_with_low = has_high.T @ (table @ has_low)
    return np.block([[both_low, high_with_low.mT], [high_with_low, both_high]])


def others(n: int, bit: int) -> Ints:
    """List the bits of all conditions but one, in the order in which they index that one's incidence.

    The order starts at the next bit and wraps round. So with four conditions, the others of bit 1 are 2, 3 and 0.
    """
    return (bit + 1 + np.arange(n - 1)) % n


def free_of(values: Floats, bit: int) -> Floats:
    """Pick out the values of the states that lack one condition. Shape (..., 2**(n - 1)).

    The result is indexed by a mask of the other conditions, whose bits are in the order of `others`.
    """
    without, _ = halves(values, bit)  # (..., states of the higher bits, states of the lower bits)
    return without.swapaxes(-1, -2).reshape(*values.shape[:-1], -1)


def index_among_free(masks: Ints, n: int, bit: int) -> Ints:
    """Give the place of each state in the result of `free_of`, for the condition at `bit`.

    That bit is dropped from the mask, and the bits above it change places with the bits below it.
    """
    higher_bits = masks >> (bit + 1)
    lower_bits = masks & ((1 << bit) - 1)
    higher_count = n - 1 - bit
    return higher_bits | (lower_bits << higher_count)


@cache
def _tallies(n: int, dtype: np.dtype) -> Floats:
    """Give a matrix that marks each state's conditions, and then how many it has. Shape (2**n, n + n + 1)."""
    has = bits(n)
    conditions_in_state = has.sum(axis=1).astype(int)
    has_so_many = np.eye(n + 1)[conditions_in_state]
    return np.column_stack([has, has_so_many]).astype(dtype)


def summarise(distribution: Floats) -> tuple[Floats, Floats]:
    """Add up the people with each condition (..., n), and the people with each number of conditions (..., n + 1)."""
    n = condition_count(distribution)
    sums = distribution @ _tallies(n, distribution.dtype)
    return sums[..., :n], sums[..., n:]


@cache
def combinations(n: int) -> Ints:
    """List the masks of all the pairs and triples among n conditions."""
    conditions_in_state = bits(n).sum(axis=1)
    return np.flatnonzero(np.isin(conditions_in_state, (2, 3)))


def combination_sums(distribution: Floats) -> Floats:
    """Add up the people who have each pair and triple of `combinations`, whatever else they have."""
    return superset_sums(distribution)[..., combinations(condition_count(distribution))]
