"""The prevalence that the fit must meet: each condition's from the surface, and how they go together from the cells.

The surface has every exact age. The cells are by age group, so their logs are put on straight lines between the groups'
middles, and then adjusted until the single years of each group add up to it again.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronic_db.policy.direction import Direction
from chronic_db.prevalence.curves import Curves, prevalence_in_runs
from chronic_db.prevalence.joint import bounded, rake
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Floats, Ints, bits, condition_count, expit, logit, ratio, shares, state_sums
from chronic_db.stationary.in_halves import Margins
from chronic_db.stationary.timetable import Timetable
from chronic_db.store.connection import Row
from chronic_db.survey.design import Replicate

# Pooling ages makes conditions look more associated than they are at any one age, and one adjustment removes that.
# Unsmoothed cells also keep their own departures from the surface, whose miss each adjustment at least halves.
_ADJUSTMENTS = {"smoothed": 1, "unsmoothed": 12}
_TRACE = 1e-6  # of independent conditions, mixed into the cells so that an empty one has a logarithm
_AROUND = np.array([-1 / 2, -1 / 4, 0, 1 / 4, 1 / 2])  # years from the model's: the ends of a tick and a half tick


@dataclass(frozen=True)
class MarginRule:
    """What the survey and all its replicates share."""

    surfaces: Surfaces
    chains: list[Row]
    timetable: Timetable
    direction: Direction
    smooth: bool
    year: float | None  # whose rates; None to read the pooled age groups as one cohort
    within_group: Floats  # (chains, modelled groups, step): how a group's people divide among its single years
    of_waves: Floats  # (times,): each wave's share of the pooled weight
    times: Floats
    shown: Ints  # (chains,): as in Margins

    @cached_property
    def _ages(self) -> Floats:
        """The exact first age, and the end of each tick that anybody shows."""
        return np.append(self.timetable.first_age, self.timetable.ends[: self.shown.max()])

    @cached_property
    def _between_groups(self) -> Floats:
        """Weights (ages, modelled groups) for straight lines between the groups' middles, held outside them."""
        middles = self.timetable.groups[: self.timetable.modelled] + self.timetable.step / 2
        return np.column_stack([np.interp(self._ages, middles, unit) for unit in np.eye(len(middles))])

    def margins(self, replicates: list[Replicate], cells: Floats) -> tuple[Margins, Floats]:
        """From the shares of the cells (replicates * chains, modelled groups, 2**n), smoothed if the study says so.

        Also gives those shares as the surface has them, over the pooled waves.
        """
        around = [] if self.year is None else self.year + _AROUND
        subgroups = tuple(dict.fromkeys(chain["subgroup"] for chain in self.chains))
        times = np.append(self.times, around)
        found = self._prevalence([self.surfaces.of(one, subgroups) for one in replicates], times)
        at_waves, dated = np.split(found[..., : condition_count(cells)], [len(self.times)], axis=2)
        pooled = self.of_waves @ at_waves

        cells = shares(cells * self.direction.possible)
        surveyed = self._raked(cells, self._by_group(pooled)) if self.smooth else cells
        joint, departure = self._by_single_year(surveyed, pooled)
        shown = np.tile(self.shown, len(replicates))
        if self.year is None:
            today = self._raked(joint, expit(logit(pooled) + departure))
            return Margins(today[:, 0], today[:, 1:], None, today[:, 1:], shown), surveyed

        dated = expit(logit(dated) + departure[:, :, None])
        tick_before, half_before, now, half_after, tick_after = np.moveaxis(dated, 2, 0)
        before = np.concatenate([half_before[:, :1], tick_before[:, 1:-1]], axis=1)
        after = np.concatenate([half_after[:, 1:2], tick_after[:, 2:]], axis=1)
        today, before, after = (
            self._raked(joint, now),
            self._raked(joint[:, :-1], before),
            self._raked(joint[:, 1:], after),
        )
        return Margins(today[:, 0], today[:, 1:], before, after, shown), surveyed

    def _prevalence(self, runs: list[dict[str, Curves]], times: Floats) -> Floats:
        """Read each condition's prevalence from each run's curves. Shape (runs * chains, ages, times, n)."""
        by_chain = [
            prevalence_in_runs([curves[chain["subgroup"]] for curves in runs], chain["sex"], self._ages, times)
            for chain in self.chains
        ]
        return np.concatenate(np.stack(by_chain, axis=1))

    def _by_group(self, by_age: Floats) -> Floats:
        """The mean over each modelled group's single years, from (replicates * chains, ages, ...)."""
        chains, groups, step = self.within_group.shape
        single_years = by_age[:, 1 : 1 + groups * step].reshape(-1, chains, groups, step, by_age.shape[-1])
        return (self.within_group[..., None] * single_years).sum(axis=3).reshape(len(by_age), groups, -1)

    def _raked(self, joint: Floats, prevalence: Floats) -> Floats:
        prevalence = self.direction.consistent(bounded(prevalence)).reshape(-1, prevalence.shape[-1])
        return self.direction.completed(rake(joint.reshape(len(prevalence), -1), prevalence).reshape(joint.shape))

    def _by_single_year(self, surveyed: Floats, pooled: Floats) -> tuple[Floats, Floats]:
        """States at each age (..., ages, 2**n), and each condition's departure from the surface in logits (..., n)."""
        has = bits(pooled.shape[-1])
        own_logits = logit(bounded(surveyed @ has))
        independent = shares(np.exp(state_sums(0.0, own_logits)))
        wanted = surveyed + _TRACE * independent
        logs, departure = np.log(wanted), own_logits - logit(self._by_group(pooled))

        def at_each_age() -> tuple[Floats, Floats]:
            return np.exp(self._between_groups @ logs) * self.direction.possible, self._between_groups @ departure

        for _ in range(_ADJUSTMENTS["smoothed" if self.smooth else "unsmoothed"]):
            joint, by_age = at_each_age()
            got = self._by_group(self._raked(joint, expit(logit(pooled) + by_age)))
            logs += np.log(np.where(got > 0, ratio(wanted, got), 1))
            departure += own_logits - logit(bounded(got @ has))
        return at_each_age()
