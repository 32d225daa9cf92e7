"""The lives of a starting cohort under each scenario.

The database's own projection is in SQL. The published method's lives are read back from there. The yearly model's are
worked out again here, since replicates need them many times faster, and a check in every build compares the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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
    """What happens to a cohort over its life, per member at the start. The leading axes are (chains, scenarios)."""

    start: Floats  # (..., 2**n)
    years: Floats  # (..., periods, 2**n): person-years
    survivors: Floats  # (..., periods): those who reach the period's first age
    deaths: Floats  # (..., ticks)
    at_risk: Floats  # (..., ticks, n): those free of each condition on average during onset, and half of its new cases
    new_cases: Floats  # (..., ticks, n): every onset, whether or not the person goes on to survive
    first_cases: Floats  # (..., ticks, n): the onsets among people who have not had it since the first age
    recovering: Sequence[int] = ()  # the bits of the conditions that anybody recovers from

    @property
    def hazards(self) -> Floats:
        """Each condition's hazard of onset over each tick, among the people free of it. Shape (..., ticks, n).

        It is -ln(1 - new cases / those at risk), and NaN where nobody is at risk or all of them fall ill. For a
        condition that people recover from, it is the new cases over the time that is spent free of it.
        """
        is_known = self.new_cases < self.at_risk
        chance = np.where(is_known, ratio(self.new_cases, self.at_risk), 0)
        hazards = np.where(is_known, np.abs(np.log1p(-chance)), np.nan)  # the log is 0 or below
        for bit in self.recovering:
            new_cases = self.new_cases[..., bit]
            time_free = self.at_risk[..., bit] - new_cases / 2
            hazards[..., bit] = np.where(time_free > 0, ratio(new_cases, time_free), np.nan)
        return hazards


class _Walk(NamedTuple):
    """The fields of `Lives` that one walk through the ticks gives."""

    years: Floats
    at_risk: Floats
    new_cases: Floats


def tick_under(generation: Generation, factors: Factors, tick: int) -> tuple[Floats, Turns]:
    """Apply each scenario's `factors` to the generation's rates in one tick.

    This gives each state's chance of surviving half of the tick (chains, scenarios, 2**n), and the tick's turns, which
    are its chances of recovery and of onset. A tick is the move from the middle of one year of age to the middle of the
    next.
    """
    tick_factors = factors[:, :, tick]
    death = deaths_under(generation.death[:, None, tick], _sudden(generation, tick), tick_factors)
    onset = tick_factors.on_onset[..., None] * generation.onset[:, None, tick]
    recovery = _recovery(generation, tick_factors, tick)
    return np.exp(-death / 2), Turns.of(onset, recovery, generation.recovering, generation.order[tick])


def _sudden(generation: Generation, tick: int) -> Sudden:
    """Give the baseline's hazards of death at each condition's onset in one tick, with an axis for the scenarios."""
    return {bit: hazards[:, None, tick] for bit, hazards in generation.sudden.items()}


def _recovery(generation: Generation, tick_factors: Factors, tick: int) -> Floats:
    """Give each condition's hazard of recovery in one tick, under each scenario's factors for that tick."""
    baseline = generation.recovery[:, None, tick]
    if not generation.recovering:
        return baseline
    return tick_factors.recovery(baseline, generation.lengths[tick])


def _walk(generation: Generation, start: Floats, factors: Factors) -> _Walk:
    """Carry the people in `start` through every tick under each scenario, and count their years and their new cases.

    A tick is half of its deaths, then recovery, then each condition's onset in turn, and then the other half. It runs
    from the middle of one year of age to the middle of the next. `start` (chains, scenarios, 2**n) is the cohort's
    share in each state, so the counts are for one member of it.
    """
    shape = factors.on_other_deaths.shape  # (chains, scenarios, ticks)
    n = condition_count(start)
    has = bits(n)
    every_state = np.ones(2**n)  # a product with this sums over the states
    years = np.zeros((*shape, 2**n))
    at_risk, new_cases = np.zeros((2, *shape, n))
    people = start
    for tick, order in enumerate(generation.order):
        surviving, turns = tick_under(generation, factors, tick)
        before_turns = people * surviving
        at_risk[:, :, tick] = before_turns @ (1 - has)
        people = turns.after_recovery(before_turns)
        for bit in order:
            falling_ill = take_turn(people, turns.onset[..., bit, :], bit)
            new_cases[:, :, tick, bit] = falling_ill @ every_state

        # The turns miss the episodes that both begin and end within the tick, so these conditions are counted again.
        for bit in generation.recovering:
            cases_before = before_turns @ has[:, bit]
            cases_after = people @ has[:, bit]
            recovery = _recovery(generation, factors[:, :, tick], tick)[..., bit]
            anybody_fell_ill = new_cases[:, :, tick, bit] > 0
            episodes = np.where(anybody_fell_ill, two_state.episodes(cases_before, cases_after, recovery), 0)
            mean_free = people @ every_state - two_state.mean_cases(cases_before, cases_after, recovery)
            new_cases[:, :, tick, bit] = episodes
            at_risk[:, :, tick, bit] = mean_free + episodes / 2

        # People who die at a condition's onset are among the tick's deaths, but they are new cases too.
        if generation.sudden:
            for bit, hazards in sudden_under(_sudden(generation, tick), factors[:, :, tick]).items():
                sudden_deaths = np.vecdot((before_turns + people) / 2, hazards)
                new_cases[:, :, tick, bit] += sudden_deaths
                at_risk[:, :, tick, bit] += sudden_deaths / 2

        people *= surviving
        years[:, :, tick] = people  # those alive in the middle of a year of age live one year in it, on average
    return _Walk(years, at_risk, new_cases)


def years_lived(generation: Generation, start: Floats, factors: Factors) -> Floats:
    """Give the person-years that the people in `start` live in each state. Shape (chains, scenarios, years, 2**n)."""
    return _walk(generation, start, factors).years


def _first_cases(generation: Generation, start: Floats, factors: Factors, bit: int) -> Floats:
    """Count, in each tick, the people who get one condition for the first time. Shape (chains, scenarios, ticks).

    They are the new cases of a walk in which nobody recovers from that condition, so that every onset is a first one.
    """
    others = [other for other in generation.recovering if other != bit]
    never_recovering = replace(generation, recovering=others)
    return _walk(never_recovering, start, factors).new_cases[..., bit]


def yearly_lives(generation: Generation, start: Floats, factors: Factors, lx: Floats, lived: Floats) -> Lives:
    """Walk a generation through its life under each scenario, as sql/temporary/stationary/yearly_walk.sql does.

    A chain is one sex of one subgroup, and `generation` has each chain's fitted rates. `start` (chains, 1, 2**n) is the
    cohort at the exact first age. `lx` and `lived` (chains, periods) are the life table's survivors to each birthday,
    and its person-years in each year of age. Deaths are counted in each tick, from one mid-year to the next, while
    survivors are counted at birthdays.
    """
    chains, scenarios, _ = factors.on_other_deaths.shape
    start = np.broadcast_to(start, (chains, scenarios, start.shape[-1]))
    years, at_risk, new_cases = _walk(generation, start, factors)
    first_cases = new_cases.copy() if generation.recovering else new_cases
    for bit in generation.recovering:
        first_cases[..., bit] = _first_cases(generation, start, factors, bit)
    alive = years @ np.ones(years.shape[-1])

    # The walk counts people only in the middle of each year. Those who reach a birthday are the life table's, times the
    # ratio of the walk's people to the life table's in the years on either side of it.
    over_life_table = (alive[..., :-1] + alive[..., 1:]) / (lived[:, None, :-1] + lived[:, None, 1:])
    at_first_age = np.ones_like(alive[..., :1])
    survivors = np.concatenate([at_first_age, lx[:, None, 1:] * over_life_table], axis=-1)
    return Lives(
        start=start,
        years=years,
        survivors=survivors,
        deaths=-np.diff(alive, prepend=1),
        at_risk=at_risk,
        new_cases=new_cases,
        first_cases=first_cases,
        recovering=generation.recovering,
    )


def published_lives(walked: Arrays, timetable: Timetable, span: Floats, scenarios: int) -> Lives:
    """Count the years, new cases and deaths in the projection by Denton and Spencer's method, which SQL has made.

    `walked` is the rows of the query `published_walk`: the `share` of the cohort in each age group and state, and the
    part of that share `surviving` to the next group. `span` (chains, groups) is the life table's person-years in each
    group, for each person who reaches its first age.
    """
    shape = (len(span), scenarios, len(timetable.groups), -1)
    share = walked["share"].reshape(shape)
    surviving = walked["surviving"].reshape(shape)
    n = condition_count(share)
    lacks = 1 - bits(n)

    # Those at risk in a step are its survivors who began it free of the condition. The new cases are no longer free.
    at_risk, new_cases = np.zeros((2, *share.shape[:-1], n))
    at_risk[:, :, 1:] = surviving[:, :, :-1] @ lacks
    new_cases[:, :, 1:] = at_risk[:, :, 1:] - share[:, :, 1:] @ lacks
    new_cases[new_cases <= _ROUNDING * at_risk] = 0

    years = share * span[:, :1, None, None]  # the shares are of the first group's person-years
    return Lives(
        start=share[:, :, 0],
        years=years,
        survivors=years.sum(axis=-1) / span[:, None],
        deaths=-np.diff(share.sum(axis=-1), prepend=1),
        at_risk=at_risk,
        new_cases=new_cases,
        first_cases=new_cases,
    )
