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
# The times at which the surface is read, in years from the model's year. A whole tick that is centred on that year
# runs from -1/2 to 1/2, and the opening half tick from -1/4 to 1/4.
_AROUND = np.array([-1 / 2, -1 / 4, 0, 1 / 4, 1 / 2])


@dataclass(frozen=True)
class MarginRule:
    """Turns a run's cells and surfaces into the margins of the yearly fit. Its fields are the same in every run."""

    surfaces: Surfaces
    chains: list[Row]
    timetable: Timetable
    direction: Direction
    smooth: bool
    year: float | None  # the year whose rates are wanted; None to read the pooled age groups as one cohort
    within_group: Floats  # (chains, modelled groups, step): how a group's people divide among its single years
    of_waves: Floats  # (times,): each wave's share of the pooled weight
    times: Floats  # (times,): the year of each wave
    shown: Ints  # (chains,): the number of ticks that each chain's respondents are old enough to show

    @cached_property
    def _ages(self) -> Floats:
        """The exact ages at which margins are needed: the first age, and the end of each tick that any chain shows."""
        return np.append(self.timetable.first_age, self.timetable.ends[: self.shown.max()])

    @cached_property
    def _between_groups(self) -> Floats:
        """The weights that take values by age group to each of `_ages`. Shape (ages, modelled groups).

        They draw straight lines between the groups' middles, and hold the values level beyond the first and the last.
        """
        middles = self.timetable.group_middles[: self.timetable.modelled]
        return np.column_stack([np.interp(self._ages, middles, one_group) for one_group in np.eye(len(middles))])

    def margins(self, replicates: list[Replicate], cells: Floats) -> tuple[Margins, Floats]:
        """Give the prevalence of every state at each tick's start and end, for the chains of these `replicates`.

        `cells` (replicates * chains, modelled groups, 2**n) is the survey's share in each state, already smoothed if
        the study says so. The second result is those cells as the margins use them: without impossible states and, if
        they are smoothed, raked (rescaled) to the surface's prevalence over the pooled waves. A surface is a
        condition's prevalence as a smooth function of sex, age and time.
        """
        around_the_year = [] if self.year is None else self.year + _AROUND
        subgroups = tuple(dict.fromkeys(chain["subgroup"] for chain in self.chains))
        curves = [self.surfaces.of(replicate, subgroups) for replicate in replicates]
        on_surface = self._prevalence(curves, np.append(self.times, around_the_year))
        on_surface = on_surface[..., : condition_count(cells)]  # this model's conditions come first
        at_waves, near_the_year = np.split(on_surface, [len(self.times)], axis=2)
        # This is the mean over the waves, by their shares of the weight. Its shape is (replicates * chains, ages, n).
        pooled = self.of_waves @ at_waves

        surveyed = shares(cells * self.direction.possible)
        if self.smooth:
            surveyed = self._raked(surveyed, self._by_group(pooled))
        # `joint` says how the conditions go together at each age, and `departure` how many logits the cells lie from
        # the surface.
        joint, departure = self._by_single_year(surveyed, pooled)
        shown = np.tile(self.shown, len(replicates))
        # With no year to follow cohorts through, the pooled ages are read as one cohort. The first of the ages is where
        # it starts, and the others are where each tick ends.
        if self.year is None:
            today = self._raked(joint, _shifted(pooled, departure))
            return Margins(today[:, 0], today[:, 1:], before=None, after=today[:, 1:], shown=shown), surveyed
        return self._along_cohorts(joint, _shifted(near_the_year, departure[:, :, None]), shown), surveyed

    def _along_cohorts(self, joint: Floats, near_the_year: Floats, shown: Ints) -> Margins:
        """Give margins in which each tick follows one birth cohort, from just before the model's year to just after.

        `near_the_year` (chains, ages, times, n) is each condition's prevalence at -1/2, -1/4, 0, 1/4 and 1/2 years from
        the model's year, and `joint` (chains, ages, 2**n) says how the conditions go together. Tick t runs from age
        number t to age number t + 1. `shown` (chains,) is the number of ticks that respondents are old enough to show.
        """
        at_tick_start, at_opening_start, in_the_year, at_opening_end, at_tick_end = np.moveaxis(near_the_year, 2, 0)
        # The opening tick lasts half a year, so it is read a quarter of a year to either side, and the others a half.
        at_starts = np.concatenate([at_opening_start[:, :1], at_tick_start[:, 1:-1]], axis=1)
        at_ends = np.concatenate([at_opening_end[:, 1:2], at_tick_end[:, 2:]], axis=1)
        today = self._raked(joint, in_the_year)
        return Margins(
            opening=today[:, 0],
            today=today[:, 1:],
            before=self._raked(joint[:, :-1], at_starts),
            after=self._raked(joint[:, 1:], at_ends),
            shown=shown,
        )

    def _prevalence(self, runs: list[dict[str, Curves]], times: Floats) -> Floats:
        """Read each condition's prevalence from each run's curves. Shape (runs * chains, ages, times, n)."""
        by_chain = []
        for chain in self.chains:
            curves_in_each_run = [curves[chain["subgroup"]] for curves in runs]
            by_chain.append(prevalence_in_runs(curves_in_each_run, chain["sex"], self._ages, times))
        by_run_and_chain = np.stack(by_chain, axis=1)
        return np.concatenate(by_run_and_chain)

    def _by_group(self, by_age: Floats) -> Floats:
        """Average values at each of `_ages` over each modelled age group, weighting its single years by their people.

        `by_age` has the shape (replicates * chains, ages, k), and the result (replicates * chains, modelled groups, k).
        """
        chains, groups, step = self.within_group.shape
        year_middles = by_age[:, 1 : 1 + groups * step]  # the exact first age comes before these
        single_years = year_middles.reshape(-1, chains, groups, step, by_age.shape[-1])
        means = (self.within_group[..., None] * single_years).sum(axis=3)
        return means.reshape(len(by_age), groups, -1)

    def _raked(self, joint: Floats, prevalence: Floats) -> Floats:
        """Rescale the states in `joint` (..., 2**n) to each condition's `prevalence` (..., n), keeping odds ratios.

        A condition that is a later stage of another is kept rarer than that one, and nobody is left with it alone.
        """
        prevalence = self.direction.consistent(bounded(prevalence))
        prevalence_rows = prevalence.reshape(-1, prevalence.shape[-1])
        joint_rows = joint.reshape(len(prevalence_rows), -1)
        raked = rake(joint_rows, prevalence_rows).reshape(joint.shape)
        return self.direction.completed(raked)

    def _by_single_year(self, surveyed: Floats, pooled: Floats) -> tuple[Floats, Floats]:
        """Spread the cells of each age group over single years of age, so that the years add up to the groups again.

        `surveyed` (chains, groups, 2**n) is the cells, and `pooled` (chains, ages, n) is the surface's prevalence.
        This gives weights for the states at each age (chains, ages, 2**n), which say how the conditions go together;
        and how far each condition's prevalence in the cells lies from the surface, in logits (chains, ages, n).

        Both lie on straight lines between values at the groups' middles. Each adjustment averages the single years
        back into groups, and corrects those values by what the averages miss.
        """
        has = bits(pooled.shape[-1])
        surveyed_logits = logit(bounded(surveyed @ has))
        if_independent = shares(np.exp(state_sums(0.0, surveyed_logits)))
        # A trace of independent conditions is mixed in, so that an empty cell has a logarithm.
        wanted = surveyed + _TRACE * if_independent
        group_logs = np.log(wanted)
        group_departure = surveyed_logits - logit(self._by_group(pooled))

        def at_each_age() -> tuple[Floats, Floats]:
            joint = np.exp(self._between_groups @ group_logs) * self.direction.possible
            return joint, self._between_groups @ group_departure

        for _ in range(_ADJUSTMENTS["smoothed" if self.smooth else "unsmoothed"]):
            joint, departure = at_each_age()
            single_years = self._raked(joint, _shifted(pooled, departure))
            regrouped = self._by_group(single_years)
            correction = np.where(regrouped > 0, ratio(wanted, regrouped), 1)
            group_logs += np.log(correction)
            group_departure += surveyed_logits - logit(bounded(regrouped @ has))
        return at_each_age()


def _shifted(prevalence: Floats, logits: Floats) -> Floats:
    """Move a prevalence by so many `logits`."""
    return expit(logit(prevalence) + logits)
