"""How the stationary model divides a life.

People are counted in periods of age, and a tick carries them from the middle of one period to the middle of the next.
Under the published method a period is an age group. Otherwise it is a single year whatever the study's `step`, and an
opening tick of half a year leads from the exact first age to the first middle. Results are then given by age group.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.policy.moments import UNREACHED, Moments
from chronic_db.states import Floats, Ints


@dataclass(frozen=True)
class Timetable:
    """There are as many ticks as periods: each tick leads to the period with its number."""

    first_age: int
    last_age: int  # that the study models from its cells
    step: int
    published: bool

    @property
    def period(self) -> int:
        return self.step if self.published else 1

    @cached_property
    def ages(self) -> Ints:
        """The first age of each period, to 110."""
        return np.arange(self.first_age, OLDEST + 1, self.period)

    @cached_property
    def groups(self) -> Ints:
        """The first age of each age group, to 110."""
        return np.arange(self.first_age, OLDEST + 1, self.step)

    @property
    def modelled(self) -> int:
        """The number of age groups within the study's ages."""
        return (self.last_age + 1 - self.first_age) // self.step

    @cached_property
    def group_of(self) -> Ints:
        """Each period's age group, by its number."""
        return (self.ages - self.first_age) // self.step

    @cached_property
    def lengths(self) -> Floats:
        """The years in each tick. The published method has no opening tick."""
        return np.append(0 if self.published else 0.5, np.full(len(self.ages) - 1, self.period))

    @cached_property
    def ends(self) -> Floats:
        """The exact age at which each tick ends."""
        return self.ages + self.period / 2

    @property
    def middles(self) -> Floats:
        """The exact age in the middle of each tick."""
        return self.ends - self.lengths / 2

    @cached_property
    def in_steps(self) -> Floats:
        """The share of each tick that lies in the step from each group's middle to the next. Shape (groups, ticks)."""
        begins = self.groups[:, None] + self.step / 2
        overlap = np.minimum(self.ends, begins + self.step) - np.maximum(self.ends - self.lengths, begins)
        return np.maximum(overlap, 0) / self.period

    def by_group(self, values: Floats, axis: int) -> Floats:
        """Sum an axis of periods into age groups."""
        return np.add.reduceat(values, (self.groups - self.first_age) // self.period, axis=axis)

    def by_period(self, events: Floats) -> Floats:
        """Divide each tick's events (..., ticks, kinds) between the periods on either side of its middle."""
        found = events / 2
        found[..., :-1, :] += events[..., 1:, :] / 2
        found[..., 0, :] += events[..., 0, :] / 2  # the opening tick lies wholly in the first period
        return found

    @cached_property
    def period_moments(self) -> Moments:
        """The middle of each single year of each period."""
        age = self.ages[:, None] + np.arange(self.period) + 0.5
        return Moments.at(age, age - self.first_age, self.first_age)

    @cached_property
    def tick_moments(self) -> Moments:
        """The middle of each half of each tick, so that a change acts from the very birthday that the study gives."""
        if self.published:
            return self._published_moments()
        age = self.middles[:, None] + np.outer(self.lengths, [-1 / 4, 1 / 4])
        return Moments.at(age, age - self.first_age, self.first_age)

    def _published_moments(self) -> Moments:
        """Denton and Spencer change an age group's whole step, and nothing after the last modelled group."""
        group = self.ages[:, None] - self.step  # the one that each tick starts from
        single_years = group + np.arange(self.step)
        changeable = (group >= self.first_age) & (group + self.step <= self.last_age)
        elapsed = single_years + 0.5 - self.first_age
        age = self.first_age + self.step / 2 + elapsed
        return Moments(age, np.where(changeable, single_years + 0.5, UNREACHED), elapsed, self.first_age, None)
