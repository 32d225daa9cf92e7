"""When a scenario acts. A model says at which ages and times it wants to know, and this says what holds there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Flags, Floats
from chronic_db.study.schema import Change

UNREACHED = -1.0  # as an age, it lies before the `ages` of every change


@dataclass(frozen=True)
class Moments:
    """Points of age and time, in arrays that broadcast together.

    The leading axes are the model's own periods. The last axis holds a few points that stand for equal parts of one
    period, so a change that begins inside a period counts for the part that it covers.
    """

    age: Floats  # exact, in years
    named_age: Floats  # what a change's `ages` are compared with
    elapsed: Floats  # years since the model began
    first_age: int
    years: tuple[int, int] | None  # the forecast's first and last; None for one generation, which has no calendar
    # Where people immigrate: the share of those at each point who were already there so many years before.
    already_there: Callable[[Floats], Floats] | None = None

    @classmethod
    def at(cls, age: Floats, elapsed: Floats, first_age: int, years: tuple[int, int] | None = None) -> "Moments":
        """The oldest age stands for all older ones too."""
        return cls(age, np.minimum(age, OLDEST + 0.5), elapsed, first_age, years)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.age.shape, self.elapsed.shape)

    def wait_for(self, change: Change) -> int:
        """The years from the model's beginning until a change first acts on anybody."""
        if self.years is None:
            return max(change.ages[0] - self.first_age, 0)
        return self._wait_for_year(change)

    def reached_by(self, change: Change, sex: str) -> Flags:
        """Whether the people at each point are of the change's sex and ages, in one of its years."""
        since_first, since_last = self._since_reached(change)
        return (change.sex in (None, sex)) & (since_first > 0) & (since_last < 0)

    def strength(self, change: Change, sex: str) -> Floats:
        """The part of a change's effect that holds at each point.

        It is whole while people are reached. After that it ends, or `lasts` for life, or falls to nothing along a
        straight line over the years of its `fade`. Those who have immigrated since then have none of it.
        """
        if not change.lasts and not change.fade:
            return self.reached_by(change, sex).astype(float)
        since_first, since_last = self._since_reached(change)
        ever_reached = (change.sex in (None, sex)) & (since_first > np.maximum(since_last, 0))
        left = 1.0 if change.lasts else np.clip(1 - since_last / change.fade, 0, 1)
        if self.already_there:
            left = left * self.already_there(since_last)
        return ever_reached * left

    def years_under(self, change: Change) -> Floats:
        """How long ago the people at each point first came under a change. It is negative before that."""
        return np.minimum(self.age - change.ages[0], self.elapsed - self._wait_for_year(change))

    def _since_reached(self, change: Change) -> tuple[Floats, Floats]:
        """The years since the people at each point first met all of a change's limits, and since they last did.

        No change reaches anybody under the model's first age, or after the forecast's last year.
        """
        first_age, last_age = max(change.ages[0], self.first_age), change.ages[1]
        ends = np.inf
        if self.years:
            start, until = self.years
            ends = min(until if change.until_year is None else change.until_year, until) + 1 - start
        since_first = np.minimum(self.named_age - first_age, self.elapsed - self._wait_for_year(change))
        return since_first, np.maximum(self.named_age - (last_age + 1), self.elapsed - ends)

    def _wait_for_year(self, change: Change) -> int:
        if self.years is None or change.from_year is None:
            return 0
        return max(change.from_year - self.years[0], 0)
