"""The lives of a starting cohort under each scenario.

The database's own projection is in SQL. The published method's is read back from there. The yearly one is repeated
here, since replicates need it many times faster, and a check in every build holds the two together.
"""

from dataclasses import dataclass

import numpy as np

from chronic_db.policy.factors import Factors, changed_deaths
from chronic_db.states import Arrays, Floats, bits, condition_count, ratio
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.timetable import Timetable
from chronic_db.stationary.turns import take_turn

_ROUNDING = 1e-14  # of the people at risk: a difference of two sums that is smaller than this is none


@dataclass(frozen=True)
class Lives:
    """For one member of the starting cohort. The leading axes are (chains, scenarios)."""

    start: Floats  # (..., 2**n)
    years: Floats  # (..., periods, 2**n): person-years
    survivors: Floats  # (..., periods): those who reach the period's first age
    deaths: Floats  # (..., ticks)
    at_risk: Floats  # (..., ticks, n): those free of each condition who live until the tick's onset
    new_cases: Floats  # (..., ticks, n): those of them who then get it, whether or not they go on to survive

    @property
    def hazards(self) -> Floats:
        """Each condition's over each tick, among the people free of it:  -ln(1 - chance). NaN where nobody is."""
        known = self.new_cases < self.at_risk
        return np.where(known, np.abs(np.log1p(-np.where(known, ratio(self.new_cases, self.at_risk), 0))), np.nan)


def tick_under(generation: Generation, factors: Factors, tick: int) -> tuple[Floats, Floats]:
    """The chance of surviving half a tick (chains, scenarios, 2**n), and the chances of onset (..., n, 2**n).

    A factor multiplies a rate, so a chance is  1 - exp(-factor * hazard).
    """
    own = factors[:, :, tick]
    surviving = np.exp(-changed_deaths(generation.death[:, None, tick], own) / 2)
    return surviving, -np.expm1(-own.on_onset[..., None] * generation.onset[:, None, tick])


def yearly_lives(generation: Generation, start: Floats, factors: Factors, lx: Floats, lived: Floats) -> Lives:
    """As sql/stationary/yearly_walk.sql. `lx` and `lived` (chains, periods) are the life table's l and L."""
    shape, n = factors.on_other_deaths.shape, condition_count(start)
    start = np.broadcast_to(start, (*shape[:2], 2**n))
    years, (at_risk, new_cases) = np.zeros((*shape, 2**n)), np.zeros((2, *shape, n))
    people, is_free, every_state = start, 1 - bits(n), np.ones(2**n)
    for tick, order in enumerate(generation.order):
        surviving, chances = tick_under(generation, factors, tick)
        people = people * surviving
        at_risk[:, :, tick] = people @ is_free
        for bit in order:
            new_cases[:, :, tick, bit] = take_turn(people, chances[..., bit, :], bit) @ every_state
        people *= surviving
        years[:, :, tick] = people  # those alive in the middle of a year of age live one year in it, on average
    alive = years @ every_state

    # At a birthday there are as many more people than in the life table as there are in the years on either side.
    either_side = (alive[..., :-1] + alive[..., 1:]) / (lived[:, None, :-1] + lived[:, None, 1:])
    survivors = np.concatenate([np.ones_like(alive[..., :1]), lx[:, None, 1:] * either_side], axis=-1)
    return Lives(start, years, survivors, -np.diff(alive, prepend=1), at_risk, new_cases)


def published_lives(walked: Arrays, timetable: Timetable, span: Floats, scenarios: int) -> Lives:
    """From the rows of the query `published_walk`. `span` (chains, groups) is as in the relation `chain_age`."""
    shape = (len(span), scenarios, len(timetable.groups), -1)
    share, surviving = walked["share"].reshape(shape), walked["surviving"].reshape(shape)
    is_free = 1 - bits(condition_count(share))
    at_risk, new_cases = np.zeros((2, *share.shape[:-1], is_free.shape[1]))
    at_risk[:, :, 1:] = surviving[:, :, :-1] @ is_free
    new_cases[:, :, 1:] = at_risk[:, :, 1:] - share[:, :, 1:] @ is_free
    new_cases[new_cases <= _ROUNDING * at_risk] = 0
    years, deaths = share * span[:, :1, None, None], -np.diff(share.sum(axis=-1), prepend=1)
    return Lives(share[:, :, 0], years, years.sum(axis=-1) / span[:, None], deaths, at_risk, new_cases)
