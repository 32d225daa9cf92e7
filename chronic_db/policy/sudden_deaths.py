"""New cases who die before any survey could see them.

With f the share who do, onset is the survivors' over 1 - f, and f * onset is a part of the death rate of the people who
are free of the condition. That rate is not raised: hazard ratios and life tables count these deaths already. They are
only told apart, so that whatever prevents onset prevents them too.
"""

from collections.abc import Mapping

import numpy as np

from chronic_db.policy.factors import Factors, changed_deaths
from chronic_db.states import Floats, ratio

Sudden = Mapping[int, Floats]  # by bit, for the conditions that have any: the rate in each state (..., 2**n)


def within_all_deaths(sudden: Sudden, deaths: Floats) -> Sudden:
    """Scale the sudden deaths down in any state where, together, they would be more than all its deaths.

    Sudden deaths are those of new cases who die at onset. `sudden` has their rate in each state (..., 2**n), by
    condition, and `deaths` has each state's whole rate.
    """
    all_sudden = sum(sudden.values(), np.zeros(()))
    scale = np.minimum(ratio(deaths, all_sudden), 1)
    return {bit: rate * scale for bit, rate in sudden.items()}


def other_than_sudden(deaths: Floats, sudden: Sudden) -> Floats:
    """Give each state's death rate (..., 2**n) without its `sudden` deaths, of new cases who die at onset."""
    return np.maximum(deaths - sum(sudden.values()), 0) if sudden else deaths


def sudden_under(sudden: Sudden, factors: Factors) -> Sudden:
    """Give the rates of death at onset in a scenario, which changes each as it changes that condition's onset."""
    return {bit: factors.on_onset[..., bit, None] * rate for bit, rate in sudden.items()}


def deaths_under(deaths: Floats, sudden: Sudden, factors: Factors) -> Floats:
    """Give each state's death rate in a scenario, from the baseline's `deaths`, which include the `sudden` ones.

    Sudden deaths are those of new cases who die at onset, so they follow the factors on onset. The other deaths follow
    the factors on deaths.
    """
    not_sudden = changed_deaths(other_than_sudden(deaths, sudden), factors)
    return sum(sudden_under(sudden, factors).values(), start=not_sudden)
