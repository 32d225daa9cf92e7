"""When a scenario acts. A model says at which ages and times it wants to know, and this says what holds there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Flags, Floats
from chronic_db.study.policy_keys import Change

UNREACHED = -1.0  # No change reaches a point with this `named_age`, which lies before all their `ages`.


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
        """Make moments at which a change's `ages` are compared with people's exact ages.

        The oldest age stands for all older ones too, so anybody past its middle counts as being there.
        """
        named_age = np.minimum(age, OLDEST + 0.5)
        return cls(age, named_age, elapsed, first_age, years)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.age.shape, self.elapsed.shape)

    def wait_for(self, change: Change) -> int:
        """Give the years from the model's beginning until a change starts.

        One generation waits until the change's first age, and a forecast until the change's first year.
        """
        if self.years is None:
            return max(change.ages[0] - self.first_age, 0)
        return self._wait_for_year(change)

    def reached_by(self, change: Change, sex: str) -> Flags:
        """Whether the people at each point are of the change's sex and ages, in one of its years."""
        since_first, since_last = self._since_reached(change)
        return (change.sex in (None, sex)) & (since_first > 0) & (since_last < 0)

    def strength(self, change: Change, sex: str) -> Floats:
        """Give the part of a change's effect that holds at each point, from 0 to 1.

        It is whole while people are reached. After that it ends, or `lasts` for life, or falls to nothing along a
        straight line over the years of its `fade`. People who have immigrated since it stopped have none of it.
        """
        if not change.lasts and not change.fade:
            return self.reached_by(change, sex).astype(float)
        since_first, since_last = self._since_reached(change)
        # People were reached if the change has started for them, and did so before it stopped.
        ever_reached = (change.sex in (None, sex)) & (since_first > np.maximum(since_last, 0))
        remaining = 1.0 if change.lasts else np.clip(1 - since_last / change.fade, 0, 1)
        if self.already_there:
            remaining = remaining * self.already_there(since_last)
        return ever_reached * remaining

    def years_under(self, change: Change) -> Floats:
        """Give the years since the people at each point first came under a change. They are negative before that."""
        since_first_age = self.age - self._first_age_reached(change)
        since_first_year = self.elapsed - self._wait_for_year(change)
        return np.minimum(since_first_age, since_first_year)

    def _first_age_reached(self, change: Change) -> int:
        """Give the age at which a change starts. It reaches nobody under the model's first age."""
        return max(change.ages[0], self.first_age)

    def _since_reached(self, change: Change) -> tuple[Floats, Floats]:
        """Give the years since a change started for the people at each point, and the years since it stopped for them.

        Each is negative if that is still to come. A change starts once both its first age and its first year have come,
        and stops once either its last age or its last year is over.
        """
        # `named_age` is the age that the model has a change's `ages` compared with, which may not be the exact one.
        since_first_age = self.named_age - self._first_age_reached(change)
        since_first_year = self.elapsed - self._wait_for_year(change)
        since_last_age = self.named_age - (change.ages[1] + 1)
        since_last_year = self.elapsed - self._wait_for_end(change)
        return np.minimum(since_first_age, since_first_year), np.maximum(since_last_age, since_last_year)

    def _wait_for_end(self, change: Change) -> float:
        """Give the years from the forecast's start to the end of a change's last year, or of its own if that is sooner.

        One generation has no calendar, so for it the wait is endless.
        """
        if not self.years:
            return np.inf
        first_year, last_year = self.years
        if change.until_year is not None:
            last_year = min(change.until_year, last_year)
        return last_year + 1 - first_year

    def _wait_for_year(self, change: Change) -> int:
        """Give the years from the forecast's start to a change's `from_year`, or 0 if there is no such wait."""
        if self.years is None or change.from_year is None:
            return 0
        return max(change.from_year - self.years[0], 0)
