"""The exact forecast: carry the whole distribution over 2**n states, with no random numbers.

Each cycle is half its deaths, then onset of each condition in turn, then the other half. Where people recover from a
condition, they do so in its turn, with the exact chances of two_state.py.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chronic_db import two_state
from chronic_db.cohort.forecast.rates import Course, Rates
from chronic_db.constants import OLDEST
from chronic_db.policy.factors import Factors
from chronic_db.policy.sudden_deaths import deaths_under
from chronic_db.states import Floats, Ints, halves, ratio, shares

_IN_CACHE = 2**18  # bytes carried through a year together


class Year(NamedTuple):
    """What a year brings to some cohorts."""

    alive: Floats  # (..., 2**n): at its end
    deaths: Floats  # (...)
    new_cases: Floats  # (..., n)


def one_year(
    alive: Floats, onset: Floats, regime: Ints, death: Floats, upward: list[bool], recovery: Floats | None = None
) -> Year:
    """Carry cohorts (rows, 2**n) through a year, with one cycle for each item of `upward`: see Rates.upward.

    `onset` (regimes, n, 2**(n - 1)), `recovery` (regimes, n) and `death` (rows, 2**n) are yearly rates, and `regime`
    gives each row's onset and recovery.
    """
    cycles, n = len(upward), onset.shape[1]
    chances = -np.expm1(onset.astype(alive.dtype) / -cycles)
    recovery = np.zeros(onset.shape[:2]) if recovery is None else recovery / cycles
    gets_well = {}
    for bit in map(int, np.flatnonzero(recovery.any(axis=0))):
        chances[:, bit], gets_well[bit] = two_state.chances(onset[:, bit] / cycles, recovery[:, bit, None])
    dying = -np.expm1(death.astype(alive.dtype) / (-2 * cycles))
    later, deaths, new_cases = np.empty_like(alive), np.zeros(len(alive)), np.zeros((len(alive), n))
    half, together = alive.shape[1] // 2, max(1, _IN_CACHE // alive[0].nbytes)
    each_state = np.ones(half, alive.dtype)
    by_top_bit, by_bottom_bit = (np.s_[:, :half], np.s_[:, half:]), (np.s_[:, 0::2], np.s_[:, 1::2])
    for first in range(0, len(alive), together):
        rows = slice(first, first + together)
        own = regime[rows]
        falls_ill = chances[own[0] : own[0] + 1] if (own == own[0]).all() else chances[own]
        dies, lives = dying[rows], 1 - dying[rows]
        now, spare = alive[rows].copy(), np.empty_like(alive[rows])
        moving = np.empty_like(now[:, :half])
        for goes_up in upward:
            deaths[rows] += np.vecdot(now, dies)
            now *= lives
            # Reading the states by their top bit and writing them back by the bottom one makes the next bit down the
            # top one. Going up is the reverse. Either way, after n turns the order is as it was.
            (free, ill), (still_free, now_ill) = (by_bottom_bit, by_top_bit) if goes_up else (by_top_bit, by_bottom_bit)
            for bit in range(n) if goes_up else reversed(range(n)):
                np.multiply(now[free], falls_ill[:, bit], out=moving)
                if bit in gets_well:
                    moving -= now[ill] * gets_well[bit][own]
                np.subtract(now[free], moving, out=spare[still_free])
                np.add(now[ill], moving, out=spare[now_ill])
                if bit in gets_well:
                    cases = now[ill] @ each_state, spare[now_ill] @ each_state
                    new_cases[rows, bit] += two_state.episodes(*cases, recovery[own, bit]) * onset[own, bit].any(axis=1)
                else:
                    new_cases[rows, bit] += moving @ each_state
                now, spare = spare, now
            deaths[rows] += np.vecdot(now, dies)
            now *= lives
        later[rows] = now
    return Year(later, deaths, new_cases)


def _year_of_scenarios(
    alive: Floats, rates: Rates, age: int, on_onset: Floats, on_deaths: Floats, factors: Factors
) -> Year:
    """Carry the people (scenarios, years, 2**n) of one age through each of their years.

    `on_onset` (years, n) and `on_deaths` (years,) are the course's factors, and `factors` the scenarios'.
    """
    rows = alive.shape[0] * alive.shape[1]
    on_onset = (factors.on_onset * on_onset).reshape(rows, -1)
    factors = factors.flattened()
    if rates.recovering:
        recovery = factors.recovery(rates.recovery_rates(age), 1)
        first_rows, regime = _regimes(np.column_stack([on_onset, recovery]))
    else:
        first_rows, regime = _regimes(on_onset)
    onset = rates.onset_rates(age) * on_onset[first_rows, :, None]
    of_recovery = recovery[first_rows] if rates.recovering else None

    sudden = rates.sudden_rates(age)
    on_rates = [factors.on_deaths, factors.on_excess, factors.on_other_deaths, factors.on_onset[:, list(sudden)]]
    first_rows, death_regime = _regimes(np.column_stack(on_rates))
    death = deaths_under(rates.death_rates(age), sudden, factors[first_rows]).astype(alive.dtype)[death_regime]
    death *= np.tile(on_deaths, len(alive))[:, None]

    year = one_year(alive.reshape(rows, -1), onset, regime, death, rates.upward(age), of_recovery)
    year = year._replace(new_cases=year.new_cases / (1 - rates.fatal_shares(age)))
    return Year(*(part.reshape(*alive.shape[:2], *part.shape[1:]) for part in year))


def _settled_early(before: Floats, after: Floats, recovery: Floats, recovering: list[int]) -> Floats:
    """The years lived in each state (..., 2**n), less the mean of the people in it on the year's first and last days.

    Where people recover fast, most of what a change of rates does to prevalence is done early in the year.
    """
    beyond = np.zeros_like(before)
    for bit in recovering:
        (free, ill), (free_later, ill_later) = halves(before, bit), halves(after, bit)
        ends = ratio(ill, free + ill), ratio(ill_later, free_later + ill_later)
        mean = two_state.mean_cases(*ends, recovery[..., bit, None, None])
        more_cases = (mean - sum(ends) / 2) * (free + ill + free_later + ill_later) / 2
        beyond_free, beyond_ill = halves(beyond, bit)
        beyond_free -= more_cases
        beyond_ill += more_cases
    return beyond


def _regimes(factors: Floats) -> tuple[Ints, Ints]:
    """Neighbouring rows with the same factors share their rates. Gives each run's first row, and each row's run."""
    differs = np.append(True, (factors[1:] != factors[:-1]).any(axis=1))
    return np.flatnonzero(differs), np.cumsum(differs) - 1


def entering_under(entering: Floats, rates: Rates, on_onset: Floats, factors: Factors) -> Floats:
    """Those who come to the first age in each scenario (scenarios, years, 2**n), for each one in the baseline.

    By their first 1 January they have been that age for half a year, in which a scenario could reach them. So each
    state is multiplied by what the year does to it under the scenario, over what it does in the baseline. `entering`
    (years, 2**n) are the baseline's states, and `on_onset` and `factors` are those of the years before they enter.
    """
    if all((part == 1).all() for part in factors.parts):
        return np.tile(entering, (len(factors.on_onset), 1, 1))

    def a_year_on(people: Floats, under: Factors) -> Floats:
        people = np.tile(people, (len(under.on_onset), 1, 1))
        return _year_of_scenarios(people, rates, rates.first_age, on_onset, np.ones(len(entering)), under).alive

    unchanged = Factors.ones((1, len(entering)), rates.n)
    if rates.recovering:
        # Those who recover come from other states, so each state gains or loses what the scenario makes it differ by.
        return np.maximum(entering + a_year_on(entering, factors) - a_year_on(entering, unchanged), 0)
    a_year_before = entering * ratio(entering, a_year_on(entering, unchanged)[0])
    return entering * ratio(a_year_on(a_year_before, factors), a_year_on(a_year_before, unchanged))


@dataclass(frozen=True)
class Opening:
    """The states in which people come into the baseline's forecast."""

    start: Floats  # (ages from the first to 110, 2**n): on its first day
    entering: Floats  # (years, 2**n): at the first age, on each later 1 January on which any enter


@dataclass(frozen=True)
class AtAge:
    """The cohorts that are one age in some years, per person who started or entered."""

    age: int
    years: Ints  # counted from the first
    alive: Floats  # (scenarios, years, 2**n): on 1 January
    deaths: Floats  # (scenarios, years): in the year that follows
    new_cases: Floats  # (scenarios, years, n): in that year too
    on_deaths: Floats  # (years,): the course's factor on every state's deaths, as applied
    settled_early: Floats | None = None  # (scenarios, years, 2**n): see `_settled_early`; only where people recover


def walk(
    rates: Rates,
    opening: Opening,
    course: Course,
    factors: Factors,
    *,
    usual: Floats | None = None,
    immigrants: Floats | None = None,
    every: int = 1,
) -> Iterator[AtAge]:
    """Going by age, not by year, lets all cohorts share an age's rates. Only one birth year in `every` is followed.

    The first scenario must be the baseline if either of these is given:

    - `usual` (ages, 2**n) are the states for which the rates meet the life table. The baseline's people may have come
      to be in others, so the course's factor on deaths is adjusted until they die as those states would.
    - `immigrants` (years, ages) is the share of the people on each 1 January who have just arrived. They had no part in
      any scenario, so they come in the baseline's states.
    """
    last_year, scenarios = len(course.on_onset) - 1, len(factors.on_onset)
    earlier_years = np.arange(every - 1, len(opening.entering), every)
    years = np.append(0, earlier_years + 1)
    before_entry = rates.factors_at(factors, earlier_years, rates.first_age - 1)
    alive = entering_under(opening.entering[earlier_years], rates, course.on_onset[earlier_years], before_entry)
    alive = np.concatenate([np.tile(opening.start[0], (scenarios, 1, 1)), alive], axis=1).astype(opening.start.dtype)
    for index, age in enumerate(range(rates.first_age, OLDEST)):
        if immigrants is not None:
            alive += immigrants[years, index, None] * (alive[0] - alive)
        on_deaths = course.on_deaths[years, age]
        if usual is not None:
            as_they_are = shares(alive[0]) @ rates.death_rates(age)
            as_usual = usual[index] @ rates.death_rates(age)
            on_deaths = on_deaths * np.where(as_they_are > 0, ratio(as_usual, as_they_are), 1)
        own = rates.factors_at(factors, years, age)
        year = _year_of_scenarios(alive, rates, age, course.on_onset[years], on_deaths, own)
        early = None
        if rates.recovering:
            early = _settled_early(alive, year.alive, own.recovery(rates.recovery_rates(age), 1), rates.recovering)
        yield AtAge(age, years, alive, year.deaths, year.new_cases, on_deaths, early)

        alive, years = year.alive[:, years < last_year], years[years < last_year] + 1
        if (index + 1) % every == 0:
            starting = np.tile(opening.start[index + 1], (scenarios, 1, 1))
            alive, years = np.concatenate([starting, alive], axis=1), np.append(0, years)
    no_cases = np.zeros((scenarios, len(years), rates.n))
    yield AtAge(OLDEST, years, alive, alive.sum(axis=2), no_cases, np.ones(len(years)))  # nobody outlives it
