"""Incidence from the balance of a closed cohort over a month: who is there now, less deaths, less who is there next.

`both` arrays are shares of the cohort with each pair of conditions, shape (..., n, n), with prevalence on the diagonal.
Death rates and results are per year.
"""

import numpy as np

from chronic_db.states import Floats

MONTH = 1 / 12
_FEWEST = 1e-6  # share of a cohort; smoothing can take a rare cell below zero


def prevalence_of(both: Floats) -> Floats:
    """Give each condition's prevalence (..., n), which is the diagonal of the shares with each pair (..., n, n)."""
    return np.diagonal(both, axis1=-2, axis2=-1)


def pair_cells(both: Floats) -> tuple[Floats, Floats]:
    """Give, for each pair of conditions (row, column), the share with neither and the share with only the column's."""
    prevalence = prevalence_of(both)
    other_only = prevalence[..., None, :] - both
    return 1 - prevalence[..., :, None] - other_only, other_only


def advantage_of_the_free(both: Floats, fatality: Floats) -> Floats:
    """Give everybody's death rate less that of the people free of each condition. Shape (..., n).

    Each condition j adds its `fatality` (..., n) to the death rate of those who have it, so

        advantage(i) = the sum over j of fatality(j) * (prevalence of j - prevalence of j among those free of i)
    """
    prevalence = prevalence_of(both)
    _, other_only = pair_cells(both)
    free = np.maximum(1 - prevalence, _FEWEST)
    prevalence_among_free = other_only / free[..., None]
    fewer_cases = prevalence[..., None, :] - prevalence_among_free
    return (fewer_cases * fatality[..., None, :]).sum(axis=-1)


def one_way(now: Floats, later: Floats, deaths: Floats, advantage: Floats) -> Floats:
    """Give each condition's incidence (..., n) from its own prevalence `now` and in the same cohort a month `later`.

    Those who are free of it, survive the month, and are then no longer free of it must have fallen ill:

        incidence * month = survival of the free - survival of everybody * (1 - later) / (1 - now)

    `deaths` (...) is everybody's death rate, and `advantage` (..., n) is how much lower the rate of the free is.
    """
    survival = 1 - deaths[..., None] * MONTH
    survival_of_free = survival + advantage * MONTH
    still_free = survival * ((1 - later) / np.maximum(1 - now, _FEWEST))
    return (survival_of_free - still_free) / MONTH


def into_both(now: Floats, later: Floats, deaths: Floats, leaving_both: Floats) -> Floats:
    """Give the share of a cohort (..., n, n) that comes to have each pair of conditions in a year, in either order.

    It is those who have both a month `later`, less those who have both `now` and keep them. `deaths` (...) is
    everybody's death rate, and `leaving_both` is the rate at which people with both die, or recover from either.
    """
    with_both_later = later * (1 - deaths[..., None, None] * MONTH)
    kept_both = now * (1 - leaving_both * MONTH)
    return (with_both_later - kept_both) / MONTH


def within_pairs(both: Floats, deaths: Floats, fatality: Floats) -> tuple[Floats, Floats]:
    """Give each condition's new cases, with and without each other condition, from the balance of their 2 by 2 table.

    These are the equations of the appendix of Kasajima and others (2021), averaged over the months of a cohort's year.
    They need three or more conditions. For the pair (i, j), over a month:

        either(i, j) = the share of those with neither who survive, but no longer have neither
        onset of i without j = (either(i, j) + (total(i) - total(j)) / (n - 2)) / 2
        new cases of i with j = new cases of j without i + survivors of those with j only - those with j only afterwards

    where total(i) is the sum of either(i, k) over the other conditions k.

    `both` has shape (months + 1, ..., n, n), `deaths` (...) is the all-cause rate, and `fatality` is (..., n). Returns
    new cases a year and people at risk (..., n, n, 2): by condition, other condition, and whether that is present.
    """
    n = both.shape[-1]
    off_diagonal = 1 - np.eye(n)  # no condition is paired with itself
    neither, other_only = pair_cells(both)
    neither_before, neither_after = neither[:-1], neither[1:]
    other_only_before, other_only_after = other_only[:-1], other_only[1:]

    # A pair's base is a month's deaths from everything but its two conditions.
    by_cause = prevalence_of(both)[:-1] * fatality
    base = (deaths[..., None, None] - by_cause[..., :, None] - by_cause[..., None, :]) * MONTH
    survival = 1 - deaths[..., None, None] * MONTH

    # The balance of the people with neither gives the sum of the two onsets, and the other pairs tell how it divides.
    still_neither = survival * neither_after / np.maximum(neither_before, _FEWEST)
    either = (1 - base - still_neither).mean(axis=0) * off_diagonal
    totals = either.sum(axis=-1)
    onset_difference = (totals[..., :, None] - totals[..., None, :]) / (n - 2)
    onset_from_neither = (either + onset_difference) / 2

    # The balance of the people with only the other condition gives the flow from there into having both.
    survivors = other_only_before * (1 - base - fatality[..., None, :] * MONTH)
    net_loss = (survivors - survival * other_only_after).mean(axis=0)

    at_risk = np.maximum(np.stack([neither_before.mean(axis=0), other_only_before.mean(axis=0)], axis=-1), _FEWEST)
    cases_without_other = onset_from_neither * at_risk[..., 0]
    new_cases_of_other = cases_without_other.swapaxes(-1, -2)
    # The paper's main text has a sign error in this balance, so its appendix is followed.
    cases_with_other = new_cases_of_other + net_loss
    cases = np.stack([cases_without_other, cases_with_other], axis=-1)
    return cases / MONTH * off_diagonal[..., None], at_risk * off_diagonal[..., None]


def without_pairs(both: Floats, deaths: Floats, advantage: Floats) -> tuple[Floats, Floats]:
    """Stand in for `within_pairs` in a study of one or two conditions, using each condition's own balance.

    Returns new cases a year and people at risk, in the same shape (..., n, n, 2). Each condition is paired with itself,
    so only the cells [..., i, i, 0] are filled.
    """
    prevalence = prevalence_of(both)
    incidence = one_way(prevalence[:-1], prevalence[1:], deaths, advantage).mean(axis=0)
    free = np.maximum(1 - prevalence[:-1].mean(axis=0), _FEWEST)
    on_diagonal = free[..., None] * np.eye(both.shape[-1])
    at_risk = np.stack([on_diagonal, np.zeros_like(on_diagonal)], axis=-1)
    return at_risk * incidence[..., None, None], at_risk
