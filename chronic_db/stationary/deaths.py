"""Who dies: each state's hazard of death over a tick, which is  fixed + λ * scaled.

The study's hazard ratios or deaths by cause give the two parts, and λ is then solved to meet the life table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from chronic_db.mortality.ratios import MOST_FATALITY, relative_hazards
from chronic_db.states import Flags, Floats, Ints, bits, condition_count, ratio
from chronic_db.subgroups.fatality import on_fatality

_MOST_STEPS = 100  # of Newton's method
_MET = 1e-13  # the largest miss in log survivors that counts as meeting the life table
_TRACE = 1e-9  # of a hazard, left to the healthy where the causes alone are too many deaths

# A function that says how far some hazards (chains, 2**n) are from meeting the life table. It gives the log of the
# survivors that they leave over the survivors wanted (chains,), and the slope of that log in each hazard.
Miss = Callable[[Floats], tuple[Floats, Floats]]


class HazardParts(NamedTuple):
    """The two parts of each state's hazard of death over one tick, which is  fixed + λ * scaled."""

    fixed: Floats  # (chains, 2**n)
    scaled: Floats
    capped: Flags  # (chains, n): a cause has more deaths than there are cases


class WhoDies(Protocol):
    """A rule for dividing a tick's deaths among the states."""

    def parts(self, tick: int, prevalence: Floats) -> HazardParts:
        """Give the parts of each state's hazard in one tick, over which the states have this mean `prevalence`."""


@dataclass(frozen=True)
class ByRatios:
    """Deaths follow hazard ratios:  hazard = λ * the product of the ratios of the state's conditions."""

    logs: Floats  # (chains, ticks, n): of each condition's hazard ratio
    overlap: Floats  # (chains,): the term that trims the product where somebody has several conditions

    def parts(self, tick: int, prevalence: Floats) -> HazardParts:
        """Give each state's hazard relative to the healthy's as the part that λ scales. No part is fixed."""
        log_ratios = self.logs[:, tick]
        relative = relative_hazards(log_ratios, self.overlap)
        return HazardParts(fixed=np.zeros_like(relative), scaled=relative, capped=np.zeros(log_ratios.shape, bool))


@dataclass(frozen=True)
class ByCause:
    """Deaths follow their causes:  hazard = λ + the sum over the state's conditions of (their deaths / their cases).

    Deaths by cause are known only for the whole population. So a subgroup takes the case fatality of everybody of its
    sex, and scales that fatality if it has a life table of its own.
    """

    rates: Floats  # (chains, ticks, n): each cause's deaths per person-year of everybody
    everybody: Ints  # (chains,): for each chain, the chain of everybody of its sex
    lengths: Floats  # (ticks,): in years
    all_deaths: Floats  # (chains, ticks): each chain's deaths from all causes, per person-year

    def parts(self, tick: int, prevalence: Floats) -> HazardParts:
        """Give each state's deaths from its conditions as the fixed part. λ is the other deaths, alike in all states.

        `prevalence` (chains, 2**n) is the mean share in each state over the tick.
        """
        has = bits(condition_count(prevalence))
        cause_deaths = self.rates[:, tick]
        everybodys_cases = prevalence[self.everybody] @ has
        # Case fatality is a cause's yearly deaths for each case. It is capped where there are more deaths than cases.
        fatality = np.minimum(ratio(cause_deaths, everybodys_cases), MOST_FATALITY)
        capped = cause_deaths > MOST_FATALITY * everybodys_cases

        # A subgroup with a death rate of its own has everybody's case fatality scaled, as its other deaths are.
        chain_deaths = self.all_deaths[:, tick]
        everybodys_deaths = self.all_deaths[self.everybody, tick]
        has_own_deaths = chain_deaths != everybodys_deaths
        if has_own_deaths.any():
            relative_prevalence = ratio(prevalence @ has, everybodys_cases)
            factor = on_fatality(chain_deaths, everybodys_deaths, fatality * everybodys_cases, relative_prevalence)
            fatality = fatality * np.where(has_own_deaths, factor, 1)[:, None]
        from_conditions = self.lengths[tick] * fatality @ has.T
        return HazardParts(fixed=from_conditions, scaled=np.ones_like(prevalence), capped=capped)


class Solved(NamedTuple):
    """Each state's hazard of death over a tick, once λ has been solved."""

    hazard: Floats  # (chains, 2**n)
    kept: Floats  # (chains,): the share of the fixed part that is kept; below 1 where it alone is too many deaths
    met: Flags  # (chains,): whether these hazards meet the life table


def meet_life_table(parts: HazardParts, miss: Miss) -> Solved:
    """Find the λ at which the hazards  fixed + λ * scaled  leave as many survivors as the life table has.

    It uses Newton's method from λ = 0, on the log of survivors over those wanted, which `miss` gives with its slopes.
    λ is never negative. Where the fixed part alone is too many deaths, that part is scaled down instead.
    """
    gap_with_fixed_alone, _ = miss(parts.fixed)
    too_many = (gap_with_fixed_alone < 0) & parts.fixed.any(axis=1)
    # Where the fixed part is too many deaths, it becomes the part that λ scales, so λ is the share that is kept. The
    # trace leaves the healthy some hazard.
    fixed = np.where(too_many[:, None], 0, parts.fixed)
    scaled = np.where(too_many[:, None], parts.fixed + _TRACE, parts.scaled)
    factor = np.zeros(len(fixed))  # λ
    for _ in range(_MOST_STEPS):
        gap, slopes = miss(fixed + factor[:, None] * scaled)
        if not (np.abs(gap) > _MET).any():
            break
        slope_in_factor = np.vecdot(slopes, scaled)
        factor = np.maximum(factor - gap / slope_in_factor, factor / 2)  # at most halved, so never negative
    hazard = fixed + factor[:, None] * scaled
    return Solved(hazard=hazard, kept=np.where(too_many, factor, 1), met=np.abs(gap) <= _MET)
