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
from chronic_db.states import Floats, Ints


@dataclass(frozen=True)
class Rates:
    first_age: int
    onset: Floats  # (ages that respondents show, n, 2**(n - 1)), in the order of joint.free_of
    base: Floats  # (ages to 109,): the death rate of the healthy
    fatality: Floats  # (ages to 109, n): what each condition adds to it, had alone
    overlap: float | None  # None if fatality adds up; otherwise ratios multiply, as in mortality.ratios
    cycles: int  # in a year
    held: bool  # nobody falls ill past the modelled ages
    alternating: bool  # see `upward`
    recovery: Floats  # (ages to 109, n)
    fatal: Floats  # (ages to 109, n): the share of each condition's onset that kills at once
    recovering: list[int]  # the bits that anybody recovers from, if only in a scenario

    @property
    def n(self) -> int:
        return self.onset.shape[1]

    def upward(self, age: int) -> list[bool]:
        """For each cycle of the year from an age, whether the conditions take their turns from the first bit up.

        A condition can bring on those that come after it in the same cycle, so the order alternates, and none is
        favoured. The estimator as published keeps one order.
        """
        return [self.alternating and (age * self.cycles + cycle) % 2 == 1 for cycle in range(self.cycles)]

    def onset_rates(self, ages: Ints | int) -> Floats:
        """Of the new cases who survive. Shape (..., n, 2**(n - 1)). Past the ages that respondents show, the last's."""
        index = np.minimum(np.subtract(ages, self.first_age), len(self.onset) - 1)
        falling_ill = (index < len(self.onset) - 1) | (not self.held)
        return self.onset[index] * (falling_ill[..., None] * (1 - self.fatal_shares(ages)))[..., None]

    def fatal_shares(self, ages: Ints | int) -> Floats:
        return self.fatal[np.subtract(ages, self.first_age)]

    def recovery_rates(self, ages: Ints | int) -> Floats:
        """Shape (..., n). Where nobody falls ill because prevalence is held, nobody recovers."""
        index = np.subtract(ages, self.first_age)
        return self.recovery[index] * ((index < len(self.onset) - 1) | (not self.held))[..., None]

    def sudden_rates(self, age: int) -> Sudden:
        """The part of `death_rates` that is at each condition's onset."""
        fatal, sudden = self.fatal_shares(age), {}
        for bit in map(int, np.flatnonzero(fatal)):
            masks = np.arange(2**self.n)
            survivors = self.onset_rates(age)[bit, index_among_free(masks, self.n, bit)] * (masks >> bit & 1 == 0)
            sudden[bit] = survivors * fatal[bit] / (1 - fatal[bit])
        return within_all_deaths(sudden, self.death_rates(age)) if sudden else sudden

    def death_rates(self, ages: Ints | int) -> Floats:
        """Shape (..., 2**n)."""
        index = np.subtract(ages, self.first_age)
        return state_death_rates(np.asarray(self.base[index]), self.fatality[index], self.overlap)

    def factors_at(self, factors: Factors, years: Ints | int, age: int) -> Factors:
        """Pick from factors whose last axes are those of `forecast_moments`."""
        return factors[..., years, age - self.first_age + 1]


@dataclass(frozen=True)
class Course:
    """What the passing years do to the rates, in the baseline and in every scenario alike."""

    on_onset: Floats  # (years, n)
    on_deaths: Floats  # (years, ages 0 to 110): on every state's

    def held_for(self, years: int) -> "Course":
        """The same with so many more years, in which it stays as in the last."""
        return Course(*(np.pad(part, [(0, years), (0, 0)], mode="edge") for part in (self.on_onset, self.on_deaths)))


def baseline_course(on_onset: Floats, on_deaths: Floats | float = 1) -> Course:
    return Course(on_onset, np.ones((len(on_onset), OLDEST + 1)) * on_deaths)


def forecast_moments(first_age: int, span: tuple[int, int], years: int, immigrants: Floats | None = None) -> Moments:
    """The middle of each half of so many years from the first of the forecast's `span`. Shape (years, ages, 2).

    People aged a on 1 January are a + 1/2 on average, so they spend half of the year aged a + 1. The ages are those on
    1 January, and begin one below the first, with the people who will reach it during the year. `immigrants` is as in
    `walk`.
    """
    into_year = np.array([1 / 4, 3 / 4])
    age = np.arange(first_age - 1, OLDEST + 1)[:, None] + 1 / 2 + into_year
    moments = Moments.at(age, np.arange(years)[:, None, None] + into_year, first_age, span)
    if immigrants is None:
        return moments
    return replace(moments, already_there=partial(_already_there, immigrants, moments.elapsed))


def _already_there(immigrants: Floats, elapsed: Floats, years_ago: Floats) -> Floats:
    """The product, over each 1 January since `years_ago`, of one minus the share of the cohort who arrived on it."""
    stayed = np.pad(1 - immigrants, [(0, 0), (1, 0)], constant_values=1)[..., None]  # from the age below the first
    share = np.ones(np.broadcast_shapes(stayed.shape, years_ago.shape))
    for back in range(min(stayed.shape[:2])):
        on_that_day = np.ones_like(stayed)
        on_that_day[back:, back:] = stayed[: len(stayed) - back, : stayed.shape[1] - back]
        share *= np.where(elapsed % 1 + back <= years_ago, on_that_day, 1)
    return share


def no_factors(rates: Rates, years: int) -> Factors:
    """Give factors of 1 on every rate, so that the baseline is the only scenario."""
    return Factors.ones((1, *forecast_moments(rates.first_age, (0, 0), years).shape[:-1]), rates.n)
