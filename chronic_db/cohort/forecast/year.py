"""Carry people through one year: their deaths, their new conditions and their recoveries.

A year has one or more cycles. Each cycle is half its deaths, then onset of each condition in turn, then the other half.
Where people recover from a condition, they do so in its turn, with the exact chances of two_state.py.
"""

from typing import NamedTuple

import numpy as np

from chronic_db import two_state
from chronic_db.cohort.forecast.rates import Rates
from chronic_db.policy.factors import Factors
from chronic_db.policy.sudden_deaths import deaths_under
from chronic_db.states import Floats, Ints

_IN_CACHE = 2**18  # bytes: cohorts go through a year in batches that fit the processor's cache

# Two indexes into an array (rows, 2**n): of the states without some bit, and of the same states with it.
_Split = tuple[tuple[slice, slice], tuple[slice, slice]]


class Year(NamedTuple):
    """What a year brings to some cohorts."""

    alive: Floats  # (..., 2**n): at its end
    deaths: Floats  # (...)
    new_cases: Floats  # (..., n)


class Chances(NamedTuple):
    """The chances of falling ill and of recovering within one cycle, in each regime of rates."""

    falls_ill: Floats  # (regimes, n, 2**(n - 1))
    gets_well: dict[int, Floats]  # (regimes, 2**(n - 1)), for the bit of each condition that anybody recovers from
    recovery: Floats  # (regimes, n): the rate of recovery per cycle
    onset: Floats  # (regimes, n, 2**(n - 1)): the yearly rate behind `falls_ill`


def one_year(alive: Floats, chances: Chances, regime: Ints, death: Floats, upward: list[bool]) -> Year:
    """Carry the cohorts in `alive` (rows, 2**n) through a year, and count their deaths and new cases.

    The year has one cycle for each item of `upward`, which says in what order the conditions take their turns: see
    `Rates.upward`. The chance of dying in half a cycle is 1 - exp(-death / (2 * cycles)).

    `death` (rows, 2**n) has yearly rates. A regime is a set of `chances` of onset and recovery that several rows can
    share, and `regime` (rows,) gives the number of each row's.
    """
    cycles, n = len(upward), chances.onset.shape[1]
    dies = -np.expm1(death.astype(alive.dtype) / (-2 * cycles))
    year = Year(np.empty_like(alive), deaths=np.zeros(len(alive)), new_cases=np.zeros((len(alive), n)))
    rows_at_once = max(1, _IN_CACHE // alive[0].nbytes)
    for first in range(0, len(alive), rows_at_once):
        rows = slice(first, first + rows_at_once)
        year.alive[rows] = _run_cycles(
            alive[rows], chances, regime[rows], dies[rows], upward, year.deaths[rows], year.new_cases[rows]
        )
    return year


def cycle_chances(onset: Floats, recovery: Floats | None, cycles: int, dtype: np.dtype) -> Chances:
    """Turn yearly rates into the chances of one cycle. Without recovery, the chance is 1 - exp(-onset / cycles).

    `onset` (sets of rates, n, 2**(n - 1)) is by condition and state free of it, and `recovery` (sets of rates, n) by
    condition. Where people recover, the chances allow for falling ill and recovering within one cycle.
    """
    falls_ill = -np.expm1(onset.astype(dtype) / -cycles)
    recovery = np.zeros(onset.shape[:2]) if recovery is None else recovery / cycles
    gets_well = {}
    for bit in np.flatnonzero(recovery.any(axis=0)).tolist():
        falls_ill[:, bit], gets_well[bit] = two_state.chances(onset[:, bit] / cycles, recovery[:, bit, None])
    return Chances(falls_ill, gets_well, recovery, onset)


def _run_cycles(
    alive: Floats, chances: Chances, regime: Ints, dies: Floats, upward: list[bool], deaths: Floats, new_cases: Floats
) -> Floats:
    """Give one batch of cohorts (rows, 2**n) as they end the year, and add to `deaths` and `new_cases` in place.

    `dies` (rows, 2**n) is each state's chance of dying in half a cycle. `regime` (rows,) says which set of `chances` of
    onset and recovery each row takes. `upward` says, for each cycle, whether the conditions take their turns from the
    first bit up.

    For speed, each condition's turn rotates the bits of the states' numbers by one place. Going down, a turn reads
    the states by their top bit and writes them back by the bottom one, which makes the next condition's bit the top
    one. Going up is the reverse. Either way, after n turns the states are in their usual order again.
    """
    n = new_cases.shape[1]
    half = alive.shape[1] // 2
    by_top_bit: _Split = np.s_[:, :half], np.s_[:, half:]
    by_bottom_bit: _Split = np.s_[:, 0::2], np.s_[:, 1::2]
    # If all rows share one regime, a view of its chances broadcasts over them, and spares a copy.
    shared = (regime == regime[0]).all()
    falls_ill = chances.falls_ill[regime[0], None] if shared else chances.falls_ill[regime]
    survives = 1 - dies
    now, after_turn = alive.copy(), np.empty_like(alive)
    newly_ill = np.empty_like(now[:, :half])  # net of any who recover
    ones = np.ones(half, alive.dtype)  # a product with these is a fast sum over states

    for goes_up in upward:
        deaths += np.vecdot(now, dies)
        now *= survives

        if goes_up:
            turns = range(n)
            free, ill = by_bottom_bit
            free_after, ill_after = by_top_bit
        else:
            turns = range(n)[::-1]
            free, ill = by_top_bit
            free_after, ill_after = by_bottom_bit
        for bit in turns:
            np.multiply(now[free], falls_ill[:, bit], out=newly_ill)
            if bit in chances.gets_well:
                newly_ill -= now[ill] * chances.gets_well[bit][regime]
            np.subtract(now[free], newly_ill, out=after_turn[free_after])
            np.add(now[ill], newly_ill, out=after_turn[ill_after])
            if bit in chances.gets_well:
                cases_before, cases_after = now[ill] @ ones, after_turn[ill_after] @ ones
                episodes = two_state.episodes(cases_before, cases_after, chances.recovery[regime, bit])
                has_onset = chances.onset[regime, bit].any(axis=1)
                new_cases[:, bit] += np.where(has_onset, episodes, 0)
            else:
                new_cases[:, bit] += newly_ill @ ones
            now, after_turn = after_turn, now

        deaths += np.vecdot(now, dies)
        now *= survives
    return now


def year_of_scenarios(
    alive: Floats, rates: Rates, age: int, on_onset: Floats, on_deaths: Floats, factors: Factors
) -> Year:
    """Carry the people who are `age` through one year, in each scenario and for each calendar year at once.

    `alive` has the shape (scenarios, years, 2**n). The rates are multiplied by the baseline's trends, `on_onset`
    (years, n) and `on_deaths` (years,), and by the scenarios' `factors`. New cases include those who die at onset.
    """
    scenarios, years = alive.shape[:2]
    rows = scenarios * years
    on_onset = (factors.on_onset * on_onset).reshape(rows, -1)
    factors = factors.flattened()

    # Neighbouring rows with the same factors form a regime, whose rates are worked out once, from its first row.
    if rates.recovering:
        recovery_by_row = factors.recovery(rates.recovery_rates(age), 1)
        first_rows, regime = _regimes(np.column_stack([on_onset, recovery_by_row]))
        recovery = recovery_by_row[first_rows]
    else:
        first_rows, regime = _regimes(on_onset)
        recovery = None
    onset = rates.onset_rates(age) * on_onset[first_rows, :, None]

    death = _death_rates_by_row(rates, age, factors, alive.dtype)
    death *= np.tile(on_deaths, scenarios)[:, None]

    chances = cycle_chances(onset, recovery, rates.cycles, alive.dtype)
    year = one_year(alive.reshape(rows, -1), chances, regime, death, rates.upward(age))
    new_cases = year.new_cases / (1 - rates.fatal_shares(age))
    return Year(
        year.alive.reshape(alive.shape), year.deaths.reshape(scenarios, years), new_cases.reshape(scenarios, years, -1)
    )


def _death_rates_by_row(rates: Rates, age: int, factors: Factors, dtype: np.dtype) -> Floats:
    """Give each state's death rate at `age` under each row of `factors`. Shape (rows, 2**n).

    Factors on onset count too, for any condition whose onset can kill at once. Neighbouring rows with the same factors
    form a regime, whose rates are worked out once.
    """
    sudden = rates.sudden_rates(age)
    on_fatal_onset = factors.on_onset[:, list(sudden)]
    acting_on_deaths = np.column_stack([factors.on_deaths, factors.on_excess, factors.on_other_deaths, on_fatal_onset])
    first_rows, regime = _regimes(acting_on_deaths)
    by_regime = deaths_under(rates.death_rates(age), sudden, factors[first_rows])
    return by_regime.astype(dtype)[regime]


def _regimes(factors: Floats) -> tuple[Ints, Ints]:
    """Group neighbouring rows that have the same factors into regimes, so that their rates are worked out once.

    Returns the first row of each regime, and the number of each row's regime.
    """
    starts_regime = np.append(True, (factors[1:] != factors[:-1]).any(axis=1))
    return np.flatnonzero(starts_regime), np.cumsum(starts_regime) - 1
