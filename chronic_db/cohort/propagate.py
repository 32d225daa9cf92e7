"""The exact forecast: carry the whole distribution over 2**n states, with no random numbers.

Each cycle is half its deaths, then onset of each condition from the last bit to the first, then the other half.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.rates import Changes, Rates
from chronic_db.states import Floats, Ints
from chronic_db.study.schema import OLDEST

_IN_CACHE = 2**15  # numbers carried through a year together


def one_year(alive: Floats, onset: Floats, death: Floats, cycles: int) -> tuple[Floats, Floats]:
    """Cohorts (rows, 2**n) a year on, and their deaths (rows,). The hazards are from Rates.hazards."""
    falls_ill, dies, lives = -np.expm1(-onset), -np.expm1(-death), np.exp(-death)
    later, deaths = np.empty_like(alive), np.zeros(len(alive))
    half, together = alive.shape[1] // 2, max(1, _IN_CACHE // alive.shape[1])
    for first in range(0, len(alive), together):
        rows = slice(first, first + together)
        now, spare = alive[rows].copy(), np.empty_like(alive[rows])
        moving = np.empty((len(now), half))
        for _ in range(cycles):
            deaths[rows] += now @ dies
            now *= lives
            # The top bit splits the states into two contiguous halves. Writing them back interleaved makes the next
            # bit the top one, and after n turns the order is as it was.
            for chance in falls_ill[::-1]:
                np.multiply(now[:, :half], chance, out=moving)
                np.subtract(now[:, :half], moving, out=spare[:, 0::2])
                np.add(now[:, half:], moving, out=spare[:, 1::2])
                now, spare = spare, now
            deaths[rows] += now @ dies
            now *= lives
        later[rows] = now
    return later, deaths


@dataclass(frozen=True)
class AtAge:
    """Every cohort as it reaches one age, per person who started or entered."""

    age: int
    alive: Floats  # (tracks, 2**n)
    deaths: Floats  # (tracks,): in the year that follows
    track: Ints  # (years + 1,): the row of the cohort that is this age in each year


def walk(rates: Rates, start: Floats, years: int, changes: Changes) -> Iterator[AtAge]:
    """From each age's distribution at the start (ages to 110, 2**n). Entrants are as the youngest then were.

    Going by age, not by year, lets all cohorts share an age's rates; and all who enter after a scenario's last turn
    live alike, so they share one track.
    """
    latest = min(changes.turns[-1], years)
    alive = np.repeat(start[:1], latest + 1, axis=0)  # row k is the cohort that is this age in year k
    for age in range(rates.first_age, OLDEST + 1):
        later, deaths = np.zeros_like(alive), alive.sum(axis=1)  # nobody outlives 110
        for turn, following in zip(changes.turns, [*changes.turns[1:], len(alive)]) if age < OLDEST else ():
            rows = slice(turn, following)
            later[rows], deaths[rows] = one_year(
                alive[rows], *rates.hazards(age, changes.at(turn, age, rates.n)), rates.cycles
            )
        yield AtAge(age, alive, deaths, np.minimum(np.arange(years + 1), len(alive) - 1))
        if age < OLDEST:
            alive = np.concatenate([start[age + 1 - rates.first_age][None], later[:years]])
