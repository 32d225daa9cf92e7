"""The lives of a starting cohort under each scenario.

The database's own projection is in SQL. The published method's is read back from there. The yearly one is repeated
here, since replicates need it many times faster, and a check in every build holds the two together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chronic_db import two_state
from chronic_db.policy.factors import Factors
from chronic_db.policy.sudden_deaths import Sudden, deaths_under, sudden_under
from chronic_db.states import Arrays, Floats, bits, condition_count, ratio
from chronic_db.stationary.in_halves import Generation
from chronic_db.stationary.timetable import Timetable
from chronic_db.stationary.turns import Turns, take_turn

_ROUNDING = 1e-14  # of the people at risk: a difference of two sums that is smaller than this is none


@dataclass(frozen=True)
class Lives:
    """For one member of the starting cohort. The leading axes are (chains, scenarios)."""

    start: Floats  # (..., 2**n)
    years: Floats  # (..., periods, 2**n): person-years
    survivors: Floats  # (..., periods): those who reach the period's first age
    deaths: Floats  # (..., ticks)
    at_risk: Floats  # (..., ticks, n): those free of each condition on average during onset, and half of its new cases
    new_cases: Floats  # (..., ticks, n): every onset, whether or not the person goes on to survive
    first_cases: Floats  # (..., ticks, n): the onsets among people who have not had it since the first age
    recovering: Sequence[int] = ()

    @property
    def hazards(self) -> Floats:
        """Each condition's over each tick, among the people free of it. NaN where nobody is.

        It is -ln(1 - chance); or, where people recover, the new cases over the time that is spent free of it.
        """
        known = self.new_cases < self.at_risk
        hazards = np.where(known, np.abs(np.log1p(-np.where(known, ratio(self.new_cases, self.at_risk), 0))), np.nan)
        for bit in self.recovering:
            free = self.at_risk[..., bit] - self.new_cases[..., bit] / 2
            hazards[..., bit] = np.where(free > 0, ratio(self.new_cases[..., bit], free), np.nan)
        return hazards


def tick_under(generation: Generation, factors: Factors, tick: int) -> tuple[Floats, Turns]:
    """The chance of surviving half a tick (chains, scenarios, 2**n), and the tick's turns."""
    own = factors[:, :, tick]
    surviving = np.exp(-deaths_under(generation.death[:, None, tick], _sudden(generation, tick), own) / 2)
    onset = own.on_onset[..., None] * generation.onset[:, None, tick]
    return surviving, Turns.of(onset, _recovery(generation, own, tick), generation.recovering, generation.order[tick])


def _sudden(generation: Generation, tick: int) -> Sudden:
    return {bit: hazards[:, None, tick] for bit, hazards in generation.sudden.items()}


def _recovery(generation: Generation, own: Factors, tick: int) -> Floats:
    baseline = generation.recovery[:, None, tick]
    return own.recovery(baseline, generation.lengths[tick]) if generation.recovering else baseline


def _walk(generation: Generation, start: Floats, factors: Factors) -> tuple[Floats, Floats, Floats]:
    """The `years`, `at_risk` and `new_cases` of Lives."""
    shape, n = factors.on_other_deaths.shape, condition_count(start)
    years, (at_risk, new_cases) = np.zeros((*shape, 2**n)), np.zeros((2, *shape, n))
    people, has, every_state = start, bits(n), np.ones(2**n)
    for tick, order in enumerate(generation.order):
        surviving, turns = tick_under(generation, factors, tick)
        before = people * surviving
        at_risk[:, :, tick] = before @ (1 - has)
        people = turns.after_recovery(before)
        for bit in order:
            new_cases[:, :, tick, bit] = take_turn(people, turns.onset[..., bit, :], bit) @ every_state
        for bit in generation.recovering:  # some episodes both begin and end within the tick
            cases = before @ has[:, bit], people @ has[:, bit]
            recovery = _recovery(generation, factors[:, :, tick], tick)[..., bit]
            episodes = two_state.episodes(*cases, recovery) * (new_cases[:, :, tick, bit] > 0)
            free = people @ every_state - two_state.mean_cases(*cases, recovery)
            new_cases[:, :, tick, bit], at_risk[:, :, tick, bit] = episodes, free + episodes / 2
        if generation.sudden:
            for bit, hazards in sudden_under(_sudden(generation, tick), factors[:, :, tick]).items():
                at_once = np.vecdot((before + people) / 2, hazards)
                new_cases[:, :, tick, bit] += at_once
                at_risk[:, :, tick, bit] += at_once / 2
        people *= surviving
        years[:, :, tick] = people  # those alive in the middle of a year of age live one year in it, on average
    return years, at_risk, new_cases


def years_lived(generation: Generation, start: Floats, factors: Factors) -> Floats:
    """Only the `years` of Lives."""
    return _walk(generation, start, factors)[0]


def _first_cases(generation: Generation, start: Floats, factors: Factors, bit: int) -> Floats:
    """The new cases of a walk in which nobody recovers from one condition, so that every onset is a first one."""
    others = [other for other in generation.recovering if other != bit]
    return _walk(replace(generation, recovering=others), start, factors)[2][..., bit]


def yearly_lives(generation: Generation, start: Floats, factors: Factors, lx: Floats, lived: Floats) -> Lives:
    """Walk a generation through its life under each scenario, as sql/temporary/stationary/yearly_walk.sql does.

    `lx` and `lived` (chains, periods) are the life table's l and L.
    """
    start = np.broadcast_to(start, (*factors.on_other_deaths.shape[:2], start.shape[-1]))
    years, at_risk, new_cases = _walk(generation, start, factors)
    first_cases = new_cases.copy() if generation.recovering else new_cases
    for bit in generation.recovering:
        first_cases[..., bit] = _first_cases(generation, start, factors, bit)
    alive = years @ np.ones(years.shape[-1])

    # At a birthday there are as many more people than in the life table as there are in the years on either side.
    either_side = (alive[..., :-1] + alive[..., 1:]) / (lived[:, None, :-1] + lived[:, None, 1:])
    survivors = np.concatenate([np.ones_like(alive[..., :1]), lx[:, None, 1:] * either_side], axis=-1)
    return Lives(
        start, years, survivors, -np.diff(alive, prepend=1), at_risk, new_cases, first_cases, generation.recovering
    )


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
    return Lives(share[:, :, 0], years, years.sum(axis=-1) / span[:, None], deaths, at_risk, new_cases, new_cases)
