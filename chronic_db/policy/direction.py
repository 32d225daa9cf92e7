"""Which condition brings on which. Surveys show that two go together; only the study can say in what direction."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from chronic_db.states import Flags, Floats, bits, halves
from chronic_db.study.by_age import at_ages
from chronic_db.study.schema import Study

# Of the people with a condition, at most this share are at its later stage. Some must be left to reach it.
_MOST_ADVANCED = 0.999


@dataclass(frozen=True)
class Direction:
    """What the study says of which of one model's n conditions bring on which.

    Conditions are named by their bits, and each pair is a cause and then its consequence. `raised` comes from the
    study's key `raises`, and `required` from `requires`, which makes one condition a later stage of another.
    """

    n: int
    raised: Mapping[tuple[int, int], float | Mapping[str, float]]  # what the cause multiplies the other's onset by
    required: list[tuple[int, int]]  # nobody has the consequence without the cause, directly or through a stage between

    @classmethod
    def of(cls, study: Study, names: list[str]) -> "Direction":
        """Read the study's directions among the conditions in `names`, leaving out any that involve another."""
        bit = {name: number for number, name in enumerate(names)}
        raised = {}
        required = []
        for name in names:
            for consequence, effect in study.conditions[name].raises.items():
                if consequence in bit:
                    raised[bit[name], bit[consequence]] = effect
            for cause in study.earlier_stages(name):
                if cause in bit:
                    required.append((bit[cause], bit[name]))
        return cls(len(names), raised, required)

    @property
    def stated(self) -> Flags:
        """Whether the study gives the effect of the column's condition on the row's onset. Shape (n, n)."""
        stated = np.zeros((self.n, self.n), bool)
        for cause, consequence in (*self.raised, *self.required):
            stated[consequence, cause] = True
        return stated

    @property
    def separate(self) -> Flags:
        """Whether two conditions can come in either order, as two stages of one cannot. Shape (n, n)."""
        separate = ~np.eye(self.n, dtype=bool)
        for cause, consequence in self.required:
            separate[cause, consequence] = separate[consequence, cause] = False
        return separate

    @property
    def possible(self) -> Flags:
        """Whether anybody can be in each state. Nobody can have a later stage without the earlier. Shape (2**n,)."""
        has = bits(self.n)
        possible = np.ones(2**self.n, bool)
        for cause, consequence in self.required:
            possible &= has[:, cause] >= has[:, consequence]
        return possible

    def effects(self, ages: Floats) -> Floats:
        """Give the factors that the study states on each condition's onset, for lacking or having each other one.

        The axes are (ages, consequence, cause, 2), and the last is 0 for lacking the cause and 1 for having it.
        Lacking a required cause makes the factor 0. Where the study says nothing, it is 1.
        """
        effects = np.ones((len(ages), self.n, self.n, 2))
        for (cause, consequence), effect in self.raised.items():
            effects[:, consequence, cause, 1] = at_ages(effect, ages)
        for cause, consequence in self.required:
            effects[:, consequence, cause, 0] = 0
        return effects

    def consistent(self, prevalence: Floats) -> Floats:
        """Give a copy of `prevalence` (..., n) in which each later stage of a condition is rarer than the earlier.

        Each stage's prevalence is smoothed by itself, so noise could make the later one the commoner.
        """
        prevalence = prevalence.copy()
        for _ in self.required:  # Each pass settles one more link of a chain of stages.
            for cause, consequence in self.required:
                most = _MOST_ADVANCED * prevalence[..., cause]
                prevalence[..., consequence] = np.minimum(prevalence[..., consequence], most)
        return prevalence

    def completed(self, people: Floats) -> Floats:
        """Give the earlier stage to any trace of people (..., 2**n) whom smoothing left with only the later one."""
        people = people.copy()
        for cause, consequence in self.required:
            # These are views of the states that lack the earlier stage and of those with it, so `people` changes.
            without_cause, with_cause = halves(people, cause)
            has_consequence, _ = halves(bits(self.n)[:, consequence].copy(), cause)
            stranded = without_cause * has_consequence
            with_cause += stranded
            without_cause -= stranded
        return people
