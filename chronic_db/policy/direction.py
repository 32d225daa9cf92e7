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
    """Among one model's conditions, which are named by their bits. Each pair is a cause and its consequence."""

    n: int
    raised: Mapping[tuple[int, int], float | Mapping[str, float]]  # what the cause multiplies the other's onset by
    required: list[tuple[int, int]]  # nobody has the consequence without the cause, directly or through a stage between

    @classmethod
    def of(cls, study: Study, names: list[str]) -> "Direction":
        bit = {name: number for number, name in enumerate(names)}
        raised = {
            (bit[cause], bit[consequence]): effect
            for cause in names
            for consequence, effect in study.conditions[cause].raises.items()
            if consequence in bit
        }
        required = [(bit[cause], bit[name]) for name in names for cause in study.earlier_stages(name) if cause in bit]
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
        """Whether anybody can be in each state. Shape (2**n,)."""
        has, possible = bits(self.n), np.ones(2**self.n, bool)
        for cause, consequence in self.required:
            possible &= has[:, cause] >= has[:, consequence]
        return possible

    def effects(self, ages: Floats) -> Floats:
        """What lacking or having the second condition multiplies the first's onset by. Shape (ages, n, n, 2)."""
        effects = np.ones((len(ages), self.n, self.n, 2))
        for (cause, consequence), effect in self.raised.items():
            effects[:, consequence, cause, 1] = at_ages(effect, ages)
        for cause, consequence in self.required:
            effects[:, consequence, cause, 0] = 0
        return effects

    def consistent(self, prevalence: Floats) -> Floats:
        """Keep each later stage's prevalence (..., n) below the earlier one's. Their curves are fitted apart."""
        prevalence = prevalence.copy()
        for _ in self.required:  # a chain of stages is no longer than this
            for cause, consequence in self.required:
                most = _MOST_ADVANCED * prevalence[..., cause]
                prevalence[..., consequence] = np.minimum(prevalence[..., consequence], most)
        return prevalence

    def completed(self, people: Floats) -> Floats:
        """Give the earlier stage to any trace of people (..., 2**n) whom smoothing left with only the later one."""
        people = people.copy()
        for cause, consequence in self.required:
            without, with_it = halves(people, cause)
            stranded = without * halves(bits(self.n)[:, consequence].copy(), cause)[0]
            with_it += stranded
            without -= stranded
        return people
