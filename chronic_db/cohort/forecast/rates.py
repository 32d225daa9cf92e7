"""The rates that drive a forecast or a simulation, for one sex, and what time and scenarios do to them.

A rate for age a is for the year that starts on a 1 January when people are a.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.mortality.ratios import state_death_rates
from chronic_db.policy.factors import Factors
from chronic_db.policy.moments import Moments
from chronic_db.policy.sudden_deaths import Sudden, within_all_deaths
from chronic_db.prevalence.joint import index_among_free
from chronic_db.states import Flags, Floats, Ints


@dataclass(frozen=True)
class Rates:
    """One sex's yearly rates of onset, recovery and death at each age, before any trend or scenario.

    The arrays begin at `first_age`, and n is the number of conditions.
    """

    first_age: int
    onset: Floats  # (ages that respondents show, n, 2**(n - 1)), in the order of joint.free_of
    base: Floats  # (ages to 109,): the death rate of the healthy
    fatality: Floats  # (ages to 109, n): what each condition adds to it, had alone
    overlap: float | None  # None if fatality adds up; otherwise ratios multiply, as in mortality.ratios
    cycles: int  # in a year
    held: bool  # whether prevalence is held past the modelled ages, so that nobody there falls ill or recovers
    alternating: bool  # see `upward`
    recovery: Floats  # (ages to 109, n)
    fatal: Floats  # (ages to 109, n): the share of each condition's onset that kills at once
    recovering: list[int]  # the bits that anybody recovers from, if only in a scenario

    @property
    def n(self) -> int:
        return self.onset.shape[1]

    def upward(self, age: int) -> list[bool]:
        """Say, for each cycle of the year from an age, whether the conditions take turns from the first bit up.

        A condition can bring on those that come after it in the same cycle, so the order alternates, and none is
        favoured. The estimator as Kasajima and others published it keeps one order, from the last bit down.
        """
        if not self.alternating:
            return [False] * self.cycles
        cycles_lived = age * self.cycles
        return [(cycles_lived + cycle) % 2 == 1 for cycle in range(self.cycles)]

    def onset_rates(self, ages: Ints | int) -> Floats:
        """Give each condition's rate of onset in each state free of it, leaving out the cases who die at once.

        Ages past those that respondents show take the rates of the last one shown. Shape (..., n, 2**(n - 1)).
        """
        index = np.minimum(np.subtract(ages, self.first_age), len(self.onset) - 1)
        counted = np.where(self._is_held(ages)[..., None], 0, 1 - self.fatal_shares(ages))
        return self.onset[index] * counted[..., None]

    def _is_held(self, ages: Ints | int) -> Flags:
        """Say whether prevalence is held at each age. If `held` is set, it is from the last age of `onset` on."""
        last_age = self.first_age + len(self.onset) - 1
        return np.greater_equal(ages, last_age) & self.held

    def fatal_shares(self, ages: Ints | int) -> Floats:
        """Give the share of each condition's new cases who die at once. Shape (..., n)."""
        return self.fatal[np.subtract(ages, self.first_age)]

    def recovery_rates(self, ages: Ints | int) -> Floats:
        """Give each condition's rate of recovery, which is 0 where prevalence is held. Shape (..., n)."""
        index = np.subtract(ages, self.first_age)
        return np.where(self._is_held(ages)[..., None], 0, self.recovery[index])

    def sudden_rates(self, age: int) -> Sudden:
        """Give the part of each state's death rate that is death at a condition's onset, keyed by the condition's bit.

        With a share f of its new cases dying at once, in the states that are free of the condition

            sudden deaths = onset of the cases who survive * f / (1 - f)
        """
        fatal = self.fatal_shares(age)
        sudden = {}
        for bit in np.flatnonzero(fatal).tolist():
            masks = np.arange(2**self.n)
            is_free = (masks & (1 << bit)) == 0
            onset = self.onset_rates(age)[bit, index_among_free(masks, self.n, bit)]
            sudden[bit] = np.where(is_free, onset, 0) * fatal[bit] / (1 - fatal[bit])
        return within_all_deaths(sudden, self.death_rates(age)) if sudden else sudden

    def death_rates(self, ages: Ints | int) -> Floats:
        """Give the death rate of each state at some ages. Shape (..., 2**n)."""
        index = np.subtract(ages, self.first_age)
        return state_death_rates(np.asarray(self.base[index]), self.fatality[index], self.overlap)

    def factors_at(self, factors: Factors, years: Ints | int, age: int) -> Factors:
        """Pick the scenarios' factors for the people who are `age` on 1 January of some `years`.

        The factors are laid out as `forecast_moments` are, so their ages begin one below the first.
        """
        return factors[..., years, age - self.first_age + 1]


@dataclass(frozen=True)
class Course:
    """What the passing years do to the rates, in the baseline and in every scenario alike."""

    on_onset: Floats  # (years, n)
    on_deaths: Floats  # (years, ages 0 to 110): on every state's

    def held_for(self, years: int) -> "Course":
        """Lengthen the course by a number of years, in which its factors stay as in its last year."""
        padding = [(0, years), (0, 0)]
        return Course(np.pad(self.on_onset, padding, mode="edge"), np.pad(self.on_deaths, padding, mode="edge"))


def baseline_course(on_onset: Floats, on_deaths: Floats | float = 1) -> Course:
    """Make a `Course` from yearly factors on onset (years, n), spreading the factors on deaths over every age."""
    return Course(on_onset, np.ones((len(on_onset), OLDEST + 1)) * on_deaths)


def forecast_moments(first_age: int, span: tuple[int, int], years: int, immigrants: Floats | None = None) -> Moments:
    """Give the ages and times at which a forecast asks whether a scenario acts. Shape (years, ages, 2).

    They are the middles of the two halves of each year, for so many `years` from the first of the forecast's `span`.
    People aged a on 1 January are a + 1/2 on average, so they spend half of the year aged a + 1. The ages are those on
    1 January, and begin one below the first, with the people who will reach it during the year. `immigrants`
    (years, ages) is the share of the people on each 1 January who have just arrived.
    """
    into_year = np.array([1 / 4, 3 / 4])
    age = np.arange(first_age - 1, OLDEST + 1)[:, None] + 1 / 2 + into_year
    elapsed = np.arange(years)[:, None, None] + into_year
    moments = Moments.at(age, elapsed, first_age, span)
    if immigrants is None:
        return moments
    return replace(moments, already_there=partial(_already_there, immigrants, moments.elapsed))


def _already_there(immigrants: Floats, elapsed: Floats, years_ago: Floats) -> Floats:
    """Give the share of each cohort who were already in the population `years_ago`, and so did not immigrate since.

    It is the product, over each 1 January since then, of one minus the share of the cohort who arrived on that day.
    `immigrants` (years, ages) holds those shares, and `elapsed` is each moment's time since the forecast's start.
    """
    # The moments' ages begin one below the first, where nobody immigrates.
    residents = np.pad(1 - immigrants, [(0, 0), (1, 0)], constant_values=1)[..., None]
    years, ages = residents.shape[:2]
    since_new_year = elapsed % 1
    share = np.ones(np.broadcast_shapes(residents.shape, years_ago.shape))
    for back in range(min(years, ages)):
        # On the 1 January `back` years before this year's, the same cohort was `back` years younger.
        residents_then = np.ones_like(residents)
        residents_then[back:, back:] = residents[: years - back, : ages - back]
        share *= np.where(since_new_year + back <= years_ago, residents_then, 1)
    return share


def no_factors(rates: Rates, years: int) -> Factors:
    """Give factors of 1 on every rate, so that the baseline is the only scenario."""
    years_by_ages = forecast_moments(rates.first_age, (0, 0), years).shape[:-1]
    return Factors.ones((1, *years_by_ages), rates.n)
