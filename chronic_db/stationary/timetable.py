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
    """The ages of a study's periods, ticks and age groups.

    There are as many ticks as periods: each tick leads to the middle of the period that has the same number.
    """

    first_age: int
    last_age: int  # that the study models from its cells
    step: int  # the years in an age group
    published: bool  # whether the method is Denton and Spencer's as published

    @property
    def period(self) -> int:
        """The number of years in a period: an age group's under the published method, and otherwise one."""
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

    @property
    def group_middles(self) -> Floats:
        """The exact age in the middle of each age group."""
        return self.groups + self.step / 2

    @property
    def first_periods(self) -> Ints:
        """The number of the first period in each age group."""
        return (self.groups - self.first_age) // self.period

    @cached_property
    def group_of(self) -> Ints:
        """The number of the age group that each period lies in."""
        return (self.ages - self.first_age) // self.step

    @cached_property
    def lengths(self) -> Floats:
        """The years in each tick, which is the move to the middle of a period of age from the middle of the one before.

        The opening tick starts at the exact first age and is half a year. Under Denton and Spencer's published method
        the cohort starts in the middle of its first age group, so that tick has no length.
        """
        opening = 0 if self.published else 0.5
        return np.append(opening, np.full(len(self.ages) - 1, self.period))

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
        """The share of each tick that lies in the step from each group's middle to the next. Shape (groups, ticks).

        A tick runs between the middles of two periods of age: single years, or age groups under Denton and Spencer's
        published method. The opening tick lies in no step.
        """
        step_begins = self.group_middles[:, None]
        step_ends = step_begins + self.step
        tick_begins = self.ends - self.lengths
        overlap = np.minimum(self.ends, step_ends) - np.maximum(tick_begins, step_begins)
        return np.maximum(overlap, 0) / self.period

    def by_group(self, values: Floats, axis: int) -> Floats:
        """Sum an axis of periods into age groups."""
        return np.add.reduceat(values, self.first_periods, axis=axis)

    def by_period(self, events: Floats) -> Floats:
        """Count events by period instead of by tick. `events` has the shape (..., ticks, kinds).

        A tick straddles two periods, so half of its events go to the one that it ends in, and half to the one before.
        """
        in_period = events / 2
        in_period[..., :-1, :] += events[..., 1:, :] / 2
        in_period[..., 0, :] += events[..., 0, :] / 2  # the opening tick lies wholly in the first period
        return in_period

    @cached_property
    def period_moments(self) -> Moments:
        """The ages at which a period's years of life are valued: the middle of each of its single years."""
        age = self.ages[:, None] + np.arange(self.period) + 0.5
        return Moments.at(age, age - self.first_age, self.first_age)

    @cached_property
    def tick_moments(self) -> Moments:
        """The ages at which a scenario's changes are read for each tick.

        They are the middles of the tick's halves, so that a change acts from the very birthday that the study gives.
        """
        if self.published:
            return self._published_moments()
        age = self.middles[:, None] + np.outer(self.lengths, [-1 / 4, 1 / 4])
        return Moments.at(age, age - self.first_age, self.first_age)

    def _published_moments(self) -> Moments:
        """Give the ages at which a scenario's changes are read for each tick of the published method.

        Denton and Spencer change the whole step that starts from an age group. So a change's ages are compared with the
        single years of that group, though people are half a step older when it acts. No change reaches the opening
        tick, or the steps from the last modelled group on.
        """
        from_group = self.ages[:, None] - self.step  # the first age of the group that each tick starts from
        year_middles = from_group + np.arange(self.step) + 0.5
        changeable = (from_group >= self.first_age) & (from_group + self.step <= self.last_age)
        elapsed = year_middles - self.first_age
        return Moments(
            age=self.first_age + self.step / 2 + elapsed,
            named_age=np.where(changeable, year_middles, UNREACHED),
            elapsed=elapsed,
            first_age=self.first_age,
            years=None,
        )
