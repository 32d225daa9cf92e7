"""When a scenario acts. A model says at which ages and times it wants to know, and this says what holds there."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Flags, Floats, Ints
from chronic_db.study.schema import Change

UNREACHED = -1  # as a completed age, it lies outside the `ages` of every change


@dataclass(frozen=True)
class Moments:
    """Points of age and time, in arrays that broadcast together.

    The leading axes are the model's own periods. The last axis holds a few points that stand for equal parts of one
    period, so a change that begins inside a period counts for the part that it covers.
    """

    age: Floats  # exact, in years
    completed_age: Ints  # what a change's `ages` are compared with
    elapsed: Floats  # years since the model began
    first_age: int
    first_year: int | None  # None for one generation's life, which has no calendar

    @classmethod
    def at(cls, age: Floats, elapsed: Floats, first_age: int, first_year: int | None = None) -> "Moments":
        """No scenario reaches anybody who is younger than the model's first age."""
        completed_age = np.where(age < first_age, UNREACHED, np.minimum(age.astype(int), OLDEST))
        return cls(age, completed_age, elapsed, first_age, first_year)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.age.shape, self.elapsed.shape)

    def wait_for(self, change: Change) -> int:
        """The years from the model's beginning until a change first acts on anybody."""
        if self.first_year is None:
            return max(change.ages[0] - self.first_age, 0)
        return self._wait_for_year(change)

    def reached_by(self, change: Change, sex: str) -> Flags:
        """Whether the people at each point are of the change's sex and ages, in one of its years."""
        return change.reaches(sex, self.completed_age) & (self.elapsed > self._wait_for_year(change))

    def years_under(self, change: Change) -> Floats:
        """For how long the people at each point have been under a change. It is negative before that begins."""
        return np.minimum(self.age - change.ages[0], self.elapsed - self._wait_for_year(change))

    def _wait_for_year(self, change: Change) -> int:
        if self.first_year is None or change.from_year is None:
            return 0
        return max(change.from_year - self.first_year, 0)
