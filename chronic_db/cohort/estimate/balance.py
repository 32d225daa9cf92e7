"""Incidence from the balance of a closed cohort over a month: who is there now, less deaths, less who is there next.

`both` arrays are shares of the cohort with each pair of conditions, shape (..., n, n), with prevalence on the diagonal.
Death rates and results are per year.
"""

import numpy as np

from chronic_db.states import Floats

MONTH = 1 / 12
_FEWEST = 1e-6  # share of a cohort; smoothing can take a rare cell below zero


def prevalence_of(both: Floats) -> Floats:
    return np.diagonal(both, axis1=-2, axis2=-1)


def pair_cells(both: Floats) -> tuple[Floats, Floats]:
    """Give, for each pair of conditions (row, column), the share with neither and the share with only the column's."""
    prevalence = prevalence_of(both)
    other_only = prevalence[..., None, :] - both
    return 1 - prevalence[..., :, None] - other_only, other_only


def advantage_of_the_free(both: Floats, fatality: Floats) -> Floats:
    """Everybody's death rate less that of people free of each condition, when fatality (..., n) adds up."""
    prevalence = prevalence_of(both)
    among_free = pair_cells(both)[1] / np.maximum(1 - prevalence, _FEWEST)[..., None]
    return ((prevalence[..., None, :] - among_free) * fatality[..., None, :]).sum(axis=-1)


def one_way(now: Floats, later: Floats, deaths: Floats, advantage: Floats) -> Floats:
    """Each condition's incidence (..., n) from its own prevalence now and a month later."""
    everybody = deaths[..., None] * MONTH
    still_free = (1 - later) / np.maximum(1 - now, _FEWEST)
    return (1 - everybody + advantage * MONTH - still_free * (1 - everybody)) / MONTH


def into_both(now: Floats, later: Floats, deaths: Floats, leaving_both: Floats) -> Floats:
    """The share of a cohort (..., n, n) that comes to have each pair in a year, by either way.

    `leaving_both` is the rate at which people with both die, or recover from either.
    """
    return (later * (1 - deaths[..., None, None] * MONTH) - now * (1 - leaving_both * MONTH)) / MONTH


def within_pairs(both: Floats, deaths: Floats, fatality: Floats) -> tuple[Floats, Floats]:
    """The appendix's equations, averaged over the months of a cohort's year, for three or more conditions.

    `both` has shape (months + 1, ..., n, n), `deaths` (...) is the all-cause rate, and `fatality` is (..., n). Returns
    new cases a year and people at risk (..., n, n, 2): by condition, other condition, and whether that is present.
    """
    n = both.shape[-1]
    neither, other_only = pair_cells(both)
    by_cause = prevalence_of(both)[:-1] * fatality
    base = (deaths[..., None, None] - by_cause[..., :, None] - by_cause[..., None, :]) * MONTH
    surviving = 1 - deaths[..., None, None] * MONTH
    apart = 1 - np.eye(n)
    either = (1 - base - surviving * neither[1:] / np.maximum(neither[:-1], _FEWEST)).mean(axis=0) * apart
    totals = either.sum(axis=-1)
    from_neither = (either + (totals[..., :, None] - totals[..., None, :]) / (n - 2)) / 2
    # The main text prints a minus before this term; the appendix's balance has the plus.
    survivors = other_only[:-1] * (1 - base - fatality[..., None, :] * MONTH)
    unexplained = (survivors - surviving * other_only[1:]).mean(axis=0)
    at_risk = np.maximum(np.stack([neither[:-1].mean(axis=0), other_only[:-1].mean(axis=0)], axis=-1), _FEWEST)
    leaving = from_neither * at_risk[..., 0]
    cases = np.stack([leaving, leaving.swapaxes(-1, -2) + unexplained], axis=-1)
    return cases / MONTH * apart[..., None], at_risk * apart[..., None]


def without_pairs(both: Floats, deaths: Floats, advantage: Floats) -> tuple[Floats, Floats]:
    """The same shapes for one or two conditions, from the one-way balance. Each condition is paired with itself."""
    prevalence = prevalence_of(both)
    rates = one_way(prevalence[:-1], prevalence[1:], deaths, advantage).mean(axis=0)
    free = np.maximum(1 - prevalence[:-1].mean(axis=0), _FEWEST)[..., None] * np.eye(both.shape[-1])
    at_risk = np.stack([free, np.zeros_like(free)], axis=-1)
    return at_risk * rates[..., None, None], at_risk
