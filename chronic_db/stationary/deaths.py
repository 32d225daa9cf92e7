"""Each state's hazard of death over a tick, as  fixed + λ * scaled,  with λ solved to meet the life table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from chronic_db.mortality.ratios import MOST_FATALITY, relative_hazards
from chronic_db.states import Flags, Floats, Ints, bits, condition_count, ratio
from chronic_db.subgroups.fatality import on_fatality

_MOST_STEPS = 100
_MET = 1e-13  # the miss in log survivors
_TRACE = 1e-9  # of a hazard, left to the healthy where the causes alone are too many deaths

# From hazards (chains, 2**n): the log of survivors over those wanted (chains,), and its slope in each hazard.
Miss = Callable[[Floats], tuple[Floats, Floats]]


class HazardParts(NamedTuple):
    fixed: Floats  # (chains, 2**n)
    scaled: Floats
    capped: Flags  # (chains, n): a cause has more deaths than there are cases


class WhoDies(Protocol):
    def parts(self, tick: int, prevalence: Floats) -> HazardParts:
        """For a tick over which the states have this mean `prevalence`."""


@dataclass(frozen=True)
class ByRatios:
    """hazard = λ * the product of the state's ratios."""

    logs: Floats  # (chains, ticks, n)
    overlap: Floats  # (chains,)

    def parts(self, tick: int, prevalence: Floats) -> HazardParts:
        relative = relative_hazards(self.logs[:, tick], self.overlap)
        return HazardParts(np.zeros_like(relative), relative, np.zeros(self.logs[:, tick].shape, bool))


@dataclass(frozen=True)
class ByCause:
    """hazard = λ + the sum over the state's conditions of (the cause's deaths / its cases).

    Deaths are the whole population's, so a subgroup takes its fatality from the chain that `everybody` gives for it,
    and scales it if it has deaths of its own.
    """

    rates: Floats  # (chains, ticks, n): each cause's deaths per person-year of everybody
    everybody: Ints  # (chains,)
    lengths: Floats  # (ticks,): in years
    all_deaths: Floats  # (chains, ticks): each chain's own, per person-year

    def parts(self, tick: int, prevalence: Floats) -> HazardParts:
        has = bits(condition_count(prevalence))
        cases = prevalence[self.everybody] @ has
        fatality = np.minimum(ratio(self.rates[:, tick], cases), MOST_FATALITY)
        capped = self.rates[:, tick] > MOST_FATALITY * cases
        own, everybodys = self.all_deaths[:, tick], self.all_deaths[self.everybody, tick]
        if (has_own_deaths := own != everybodys).any():
            factor = on_fatality(own, everybodys, fatality * cases, ratio(prevalence @ has, cases))
            fatality = fatality * np.where(has_own_deaths, factor, 1)[:, None]
        return HazardParts(self.lengths[tick] * fatality @ has.T, np.ones_like(prevalence), capped)


class Solved(NamedTuple):
    hazard: Floats  # (chains, 2**n)
    kept: Floats  # (chains,): the share of the fixed part that is kept; below 1 where it alone is too many deaths
    met: Flags


def meet_life_table(parts: HazardParts, miss: Miss) -> Solved:
    """By Newton's method, from λ = 0. λ is never negative: if need be, the fixed part gives way instead."""
    too_many = (miss(parts.fixed)[0] < 0) & parts.fixed.any(axis=1)
    fixed = np.where(too_many[:, None], 0, parts.fixed)
    scaled = np.where(too_many[:, None], parts.fixed + _TRACE, parts.scaled)
    factor = np.zeros(len(fixed))
    for _ in range(_MOST_STEPS):
        gap, slopes = miss(fixed + factor[:, None] * scaled)
        if not (np.abs(gap) > _MET).any():
            break
        factor = np.maximum(factor - gap / np.vecdot(slopes, scaled), factor / 2)
    return Solved(fixed + factor[:, None] * scaled, np.where(too_many, factor, 1), np.abs(gap) <= _MET)
