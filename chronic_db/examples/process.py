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
AGES = 111
SEXES = ("male", "female")


@dataclass(frozen=True)
class Process:
    names: tuple[str, ...] = ("cancer", "heart_stroke", "diabetes")
    onset_at_60: tuple[float, ...] = (0.007, 0.008, 0.009)
    onset_slope: tuple[float, ...] = (0.06, 0.065, 0.04)  # per year of age
    levels_off_at: float = 80
    onset_trend: tuple[float, ...] = (0.005, -0.01, 0.025)  # per calendar year, from 1970 to 2000
    ratios: tuple[float, ...] = (2.0, 2.4, 1.7)
    contagion: float = 1.5  # each condition multiplies the onset of the others by this
    additive: bool = True  # whether excess deaths add up, or ratios multiply
    first_year: int = 2000
    last_year: int = 2040

    def unchanging(self) -> "Process":
        """As the stationary model assumes: no trend, ratios that multiply, and no rise in onset past its last step."""
        return replace(
            self, onset_trend=(0,) * len(self.names), additive=False, levels_off_at=75, last_year=self.first_year + 1
        )

    @cached_property
    def has(self) -> Array:
        """Shape (states, conditions)."""
        return np.array(
            [[state >> bit & 1 for bit in range(len(self.names))] for state in range(2 ** len(self.names))], float
        )

    def onset(self, age: Array, year: float) -> Array:
        """Shape (sexes, ages, states, conditions)."""
        by_age = (
            np.exp(np.multiply.outer(np.minimum(age, self.levels_off_at) - 60, self.onset_slope)) * self.onset_at_60
        )
        trend = np.exp(np.multiply(self.onset_trend, np.clip(year, 1970, 2000) - 2000))
        by_state = (1 - self.has) * self.contagion ** self.has.sum(axis=1, keepdims=True)
        return np.multiply.outer((1.0, 0.8), (by_age * trend)[:, None, :] * by_state)

    def healthy_deaths(self, age: Array) -> Array:
        """Shape (sexes, ages)."""
        return np.multiply.outer((1.0, 0.62), 0.0004 + 0.0052 * np.exp(0.088 * (np.minimum(age, 105) - 60)))

    def deaths(self, age: Array) -> Array:
        """Shape (sexes, ages, states)."""
        relative = (
            1 + self.has @ (np.array(self.ratios) - 1)
            if self.additive
            else np.prod(np.array(self.ratios) ** self.has, axis=1)
        )
        return self.healthy_deaths(age)[..., None] * relative

    def _change(self, people: Array, onset: Array, deaths: Array) -> Array:
        flows = people[..., None] * onset
        change = -people * deaths - flows.sum(axis=-1)
        for bit in range(len(self.names)):
            change[..., self.has[:, bit] == 1] += flows[..., self.has[:, bit] == 0, bit]
        return change

    def step(self, people: Array, age: Array, year: float, on_onset: Array | float = 1) -> Array:
        """People (sexes, ages, states) one step on."""
        onset, deaths = self.onset(age + 0.5 / STEPS, year + 0.5 / STEPS) * on_onset, self.deaths(age + 0.5 / STEPS)
        half_alive = np.exp(-deaths / (2 * STEPS))
        people = people * half_alive
        midway = people + self._change(people, onset, np.zeros(1)) / (2 * STEPS)
        return (people + self._change(midway, onset, np.zeros(1)) / STEPS) * half_alive

    @cached_property
    def history(self) -> Array:
        """People per birth on each year's first day, by completed age. Shape (years, sexes, ages, states)."""
        ages = np.arange(AGES * STEPS + 1) / STEPS
        people = np.zeros((2, len(ages), len(self.has)))
        people[:, 0, 0] = 1
        for place in range(1, len(ages)):  # the long calm before 1970
            people[:, place : place + 1] = self.step(people[:, place - 1 : place], ages[place - 1 : place], 1900)
        years = []
        for tick in range((1970 if any(self.onset_trend) else self.first_year) * STEPS, self.last_year * STEPS + 1):
            if tick % STEPS == 0 and tick >= self.first_year * STEPS:
                years.append(((people[:, 1:] + people[:, :-1]) / 2).reshape(2, AGES, STEPS, -1).mean(axis=2))
            people[:, 1:] = self.step(people[:, :-1], ages[:-1], tick / STEPS)
        return np.array(years)

    def people(self, year: float) -> Array:
        """Shape (sexes, ages, states), with a baby boom around 1955."""
        whole, part = divmod(year - self.first_year, 1)
        per_birth = (1 - part) * self.history[int(whole)] + (part * self.history[int(whole) + 1] if part else 0)
        births = 200_000 * (1 + 0.25 * np.exp(-(((year - np.arange(AGES) - 0.5 - 1955) / 14) ** 2)))
        return per_birth * births[:, None]

    def incidence(self, year: int) -> Array:
        """Per person-year free of each condition. Shape (sexes, ages, conditions)."""
        people = self.people(year + 0.5)
        return (people[..., None] * self.onset(np.arange(AGES) + 0.5, year + 0.5)).sum(axis=2) / (
            people @ (1 - self.has)
        )

    def death_rate(self, year: int) -> Array:
        """Shape (sexes, ages)."""
        people = self.people(year + 0.5)
        return (people * self.deaths(np.arange(AGES) + 0.5)).sum(axis=2) / people.sum(axis=2)
