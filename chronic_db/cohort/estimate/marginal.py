"""Each condition's own prevalence, taken from the surface that both models share, and the balance that it gives."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate import balance
from chronic_db.cohort.estimate.balance import MONTH, prevalence_of
from chronic_db.cohort.estimate.fatality import DeathRates, from_causes, from_ratios
from chronic_db.policy.direction import Direction
from chronic_db.prevalence.curves import Curves
from chronic_db.prevalence.joint import bounded, pair_shares, rake
from chronic_db.states import Floats, Ints


@dataclass(frozen=True)
class Marginal:
    """What is known of each condition by itself, for one sex in one run: prevalence, recovery and death at onset."""

    curves: Curves
    sex: str
    boost: Floats  # (n,): what raises each condition to its outside total
    direction: Direction
    youngest: int  # the first and last single years of age whose onset the respondents show
    oldest: int
    has_older: bool  # whether any respondents are past the modelled ages
    recovery: Floats  # (ages 0 to 110, n): each condition's rate, in the middle of each year of age
    fatal: Floats  # (ages 0 to 110, n): the share of its new cases who die at once
    recovering: list[int]  # the bits that anybody recovers from, if only in a scenario

    def incidence(self, balance: Floats, ages: Ints, prevalence: Floats) -> Floats:
        """Give the rate of all onsets (ages, times, n), allowing for recovery and for death at onset.

        `balance` is the incidence that prevalence p would imply if the condition lasted and killed nobody at once.

            incidence = (balance + recovery * p / (1 - p)) / (1 - the share who die at once)
        """
        replacing_recoveries = self.recovery[ages, None] * prevalence / (1 - prevalence)
        surviving_share = 1 - self.fatal[ages, None]
        return (balance + replacing_recoveries) / surviving_share

    def at(self, ages: Ints, times: Floats, later: float = 0) -> Floats:
        """Give each condition's prevalence in the middle of each year of age, at some `times`. Shape (ages, times, n).

        With `later`, it is the prevalence of the same people so many years on. `boost` raises it to any outside total,
        and `consistent` keeps a later stage of a condition rarer than the earlier one.
        """
        prevalence = bounded(self.boost * self.curves.at(self.sex, ages + 0.5 + later, times + later))
        return self.direction.consistent(prevalence)


def with_margins(pairs: Floats, prevalence: Floats) -> Floats:
    """Move the shares with each pair of conditions (..., n, n) to agree with another `prevalence` (..., n).

    Each pair keeps its ratio to the product of its two prevalences, but is never commoner than its rarer condition.
    """
    scale = prevalence / bounded(prevalence_of(pairs))
    moved = pairs * scale[..., :, None] * scale[..., None, :]
    rarer = np.minimum(prevalence[..., :, None], prevalence[..., None, :])
    moved = np.clip(moved, 0, rarer)
    on_diagonal = np.eye(prevalence.shape[-1], dtype=bool)
    return np.where(on_diagonal, prevalence[..., None], moved)


@dataclass(frozen=True)
class Outside:
    """The states, incidence and fatality at ages outside the modelled ones, averaged over some years."""

    joint: Floats  # (ages, 2**n)
    incidence: Floats  # (ages, n)
    fatality: Floats  # (ages, n)


def outside(
    marginal: Marginal, ages: Ints, times: Floats, deaths: DeathRates, years: list[int], edge: Floats
) -> Outside:
    """Estimate the states, incidence and fatality at `ages` outside the modelled ones, from the curves in `marginal`.

    Their prevalence is averaged over `times`, and `deaths` over the same `years`, given by their places in the grid.
    Conditions go together as they do in `edge` (2**n,), the share in each state at the nearest modelled age. Incidence
    is what explains a cohort's change in prevalence over a month, given its deaths.
    """
    now = marginal.at(ages, times).mean(axis=1, keepdims=True)
    later = marginal.at(ages, times, MONTH).mean(axis=1, keepdims=True)
    joint = rake(np.tile(edge, (len(ages), 1)), now[:, 0])
    all_cause = deaths.all_cause[ages][:, years].mean(axis=1, keepdims=True)
    if deaths.ratios:
        fatality = from_ratios(all_cause, deaths.ratios, ages, now, lambda _: joint)
    else:
        assert deaths.by_cause is not None
        by_cause = deaths.by_cause[ages][:, years].mean(axis=1, keepdims=True)
        fatality = from_causes(all_cause, by_cause, now, pair_shares(joint)[:, None])
    if_lasting = balance.one_way(now, later, all_cause, fatality.advantage)
    incidence = marginal.incidence(if_lasting, ages, now)
    return Outside(joint, incidence[:, 0], fatality.added[:, 0])
