"""A made-up population whose true rates are known. It shares no code with the estimators, so it can test them.

Time and age advance together in small steps, by the midpoint rule, from long before the first survey.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

STEPS = 4  # in a year
AGES = 111  # single years, from 0 to 110
SEXES = ("male", "female")

_ONSET_BY_SEX = (1.0, 0.8)  # relative to men's
_DEATHS_BY_SEX = (1.0, 0.62)
_TREND_STARTS = 1970  # Onset changes with the calendar only between these two years.
_TREND_ENDS = 2000


@dataclass(frozen=True)
class Process:
    """The true rates of a made-up population, and the people that they lead to. Each tuple runs over the conditions."""

    names: tuple[str, ...] = ("cancer", "heart_stroke", "diabetes")
    onset_at_60: tuple[float, ...] = (0.007, 0.008, 0.009)
    onset_slope: tuple[float, ...] = (0.06, 0.065, 0.04)  # per year of age
    levels_off_at: float = 80  # Past this age, onset rises no further.
    onset_trend: tuple[float, ...] = (0.005, -0.01, 0.025)  # per calendar year, from 1970 to 2000
    ratios: tuple[float, ...] = (2.0, 2.4, 1.7)  # hazard ratios of death
    contagion: float = 1.5  # each condition multiplies the onset of the others by this
    additive: bool = True  # whether excess deaths add up, or ratios multiply
    first_year: int = 2000
    last_year: int = 2040

    def unchanging(self) -> "Process":
        """Give a copy that is as the stationary model assumes.

        It has no trend, its hazard ratios multiply, and its onset does not rise past that model's last step.
        """
        return replace(
            self, onset_trend=(0,) * len(self.names), additive=False, levels_off_at=75, last_year=self.first_year + 1
        )

    @cached_property
    def has(self) -> Array:
        """A matrix that is 1 where a state has a condition, and otherwise 0. Shape (states, conditions)."""
        n = len(self.names)
        return np.array([[(state >> bit) & 1 for bit in range(n)] for state in range(2**n)], float)

    def onset(self, age: Array, year: float) -> Array:
        """Give the yearly rate at which each state gains each condition. Shape (sexes, ages, states, conditions).

        It is exponential in age and in time, and is multiplied by `contagion` for each condition that the state has.
        """
        years_past_60 = np.minimum(age, self.levels_off_at) - 60
        by_age = np.exp(np.multiply.outer(years_past_60, self.onset_slope)) * self.onset_at_60
        years_past_trend = np.clip(year, _TREND_STARTS, _TREND_ENDS) - _TREND_ENDS  # never above 0
        trend = np.exp(np.multiply(self.onset_trend, years_past_trend))
        condition_count = self.has.sum(axis=1, keepdims=True)
        by_state = (1 - self.has) * self.contagion**condition_count
        of_men = (by_age * trend)[:, None, :] * by_state
        return np.multiply.outer(_ONSET_BY_SEX, of_men)

    def healthy_deaths(self, age: Array) -> Array:
        """Give the death rate of people with no condition. Shape (sexes, ages).

        It follows Gompertz and Makeham's law, a constant plus an exponential in age, and levels off at 105.
        """
        years_past_60 = np.minimum(age, 105) - 60
        of_men = 0.0004 + 0.0052 * np.exp(0.088 * years_past_60)
        return np.multiply.outer(_DEATHS_BY_SEX, of_men)

    def deaths(self, age: Array) -> Array:
        """Give the death rate in each state. Shape (sexes, ages, states)."""
        ratios = np.array(self.ratios)
        relative = 1 + self.has @ (ratios - 1) if self.additive else np.prod(ratios**self.has, axis=1)
        return self.healthy_deaths(age)[..., None] * relative

    def _change_by_onset(self, people: Array, onset: Array) -> Array:
        """Give the yearly rate at which onset changes the people in each state: those who come, less those who go."""
        flows = people[..., None] * onset  # out of each state, by the condition that is gained
        change = -flows.sum(axis=-1)
        for bit in range(len(self.names)):
            with_it = self.has[:, bit] == 1
            # The states without the condition and those with it are in matching order, so each flow lands in its own.
            change[..., with_it] += flows[..., ~with_it, bit]
        return change

    def step(self, people: Array, age: Array, year: float, on_onset: Array | float = 1) -> Array:
        """Carry people (sexes, ages, states) one step on from this `age` and `year`, with onset times `on_onset`.

        Half of the step's deaths come first, then onset by the midpoint rule, and then the other half of the deaths.
        """
        half_step = 0.5 / STEPS
        onset = self.onset(age + half_step, year + half_step) * on_onset
        half_survival = np.exp(-self.deaths(age + half_step) / (2 * STEPS))
        before_onset = people * half_survival
        midway = before_onset + self._change_by_onset(before_onset, onset) / (2 * STEPS)
        after_onset = before_onset + self._change_by_onset(midway, onset) / STEPS
        return after_onset * half_survival

    @cached_property
    def history(self) -> Array:
        """People per birth on each year's first day, by completed age. Shape (years, sexes, ages, states)."""
        ages = np.arange(AGES * STEPS + 1) / STEPS  # exact ages, a step apart
        people = np.zeros((len(SEXES), len(ages), len(self.has)))
        people[:, 0, 0] = 1  # Everybody is born healthy.
        # No rate changes before the trend starts, so one generation's life gives the people of every age at that time.
        long_ago = 1900
        for place in range(1, len(ages)):
            younger = slice(place - 1, place)
            people[:, place : place + 1] = self.step(people[:, younger], ages[younger], long_ago)

        # From there, each tick moves everybody one step on in age and time. The newborn stay as they are.
        start = min(_TREND_STARTS, self.first_year) if any(self.onset_trend) else self.first_year
        years = []
        for tick in range(start * STEPS, self.last_year * STEPS + 1):
            if tick % STEPS == 0 and tick >= self.first_year * STEPS:
                between_exact_ages = (people[:, 1:] + people[:, :-1]) / 2
                years.append(between_exact_ages.reshape(len(SEXES), AGES, STEPS, -1).mean(axis=2))
            people[:, 1:] = self.step(people[:, :-1], ages[:-1], tick / STEPS)
        return np.array(years)

    def people(self, year: float) -> Array:
        """Give the population at a time, which may be within a year. Shape (sexes, ages, states).

        Each sex has 200,000 births a year, and a quarter more at the peak of a baby boom in 1955.
        """
        whole_years, fraction = divmod(year - self.first_year, 1)
        per_birth = (1 - fraction) * self.history[int(whole_years)]
        if fraction:
            per_birth = per_birth + fraction * self.history[int(whole_years) + 1]
        born = year - np.arange(AGES) - 0.5
        boom = np.exp(-(((born - 1955) / 14) ** 2))
        births = 200_000 * (1 + 0.25 * boom)
        return per_birth * births[:, None]

    def incidence(self, year: int) -> Array:
        """Give new cases per person-year free of each condition, in mid-year. Shape (sexes, ages, conditions)."""
        people = self.people(year + 0.5)
        onset = self.onset(np.arange(AGES) + 0.5, year + 0.5)
        new_cases = (people[..., None] * onset).sum(axis=2)
        at_risk = people @ (1 - self.has)
        return new_cases / at_risk

    def death_rate(self, year: int) -> Array:
        """Give the death rate of all states together, in mid-year. Shape (sexes, ages)."""
        people = self.people(year + 0.5)
        deaths = people * self.deaths(np.arange(AGES) + 0.5)
        return deaths.sum(axis=2) / people.sum(axis=2)
