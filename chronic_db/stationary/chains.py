"""Fit many chains at once, an age at a time: divide the deaths, run RAS, and repair margins that cannot be met."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.mortality.ratios import MOST_FATALITY, relative_hazards, scale_to_survival, split_by_cause
from chronic_db.states import Flags, Floats, Ints, bits, condition_count, ratio, shares, subset_sums, superset_sums
from chronic_db.stationary.ras import ras
from chronic_db.stationary.repair import nearest_reachable

# From an age group's number, its prevalence, the next group's, and the survival between them: each state's hazard.
Hazards = Callable[[int, Floats, Floats, Floats], Floats]


@dataclass(frozen=True)
class Chains:
    """Shapes (chains, age groups to 110, 2**n). The first four are the columns of the relation `fit`."""

    prevalence: Floats
    death: Floats
    pull: Floats
    reach: Floats
    moved: Floats  # the change in prevalence that repair made, or would have to make
    unmet: Flags  # (chains, age groups): the margins from this age to the next were not met


def by_hazard_ratios(logs: Floats, overlap: Floats) -> Hazards:
    """From log ratios (chains, age groups, n) and overlap (chains,)."""

    def hazards(group: int, prevalence: Floats, following: Floats, survival: Floats) -> Floats:
        relative = relative_hazards(logs[:, group], overlap)
        return scale_to_survival(prevalence, relative, survival)[:, None] * relative

    return hazards


class ByCause:
    """From each cause's deaths per person-year of everybody (chains, age groups, n). Remembers where it had to cut.

    Deaths are the whole population's, so a subgroup takes its fatality from the chain that `everybody` gives for it.
    """

    def __init__(self, rates: Floats, everybody: Ints, step: int) -> None:
        self._rates, self._everybody, self._step = rates, everybody, step
        self.too_few_cases = np.zeros(rates.shape, bool)
        self.scaled = np.ones(rates.shape[:2])

    def __call__(self, group: int, prevalence: Floats, following: Floats, survival: Floats) -> Floats:
        cases = (prevalence + following)[self._everybody] / 2 @ bits(condition_count(prevalence))
        self.too_few_cases[:, group] = self._rates[:, group] > MOST_FATALITY * cases
        fatality = np.minimum(ratio(self._rates[:, group], cases), MOST_FATALITY)
        hazards, self.scaled[:, group] = split_by_cause(prevalence, fatality * self._step, survival)
        return hazards


def fit_chains(surveyed: Floats, alive: Floats, hazards: Hazards | None, repair: bool) -> Chains:
    """From prevalence (chains, surveyed groups, 2**n) and people alive (chains, groups). No `hazards` means "ras"."""
    count, groups = alive.shape
    prevalence, death, pull, reach, moved = np.zeros((5, count, groups, surveyed.shape[2]))
    unmet = np.zeros((count, groups), bool)
    prevalence[:, : surveyed.shape[1]] = surveyed
    death[:, -1] = 1
    for group in range(groups - 1):
        here, following = prevalence[:, group], prevalence[:, group + 1]
        survival = alive[:, group + 1] / alive[:, group]
        in_survey = group + 1 < surveyed.shape[1]
        if hazards:
            death[:, group] = -np.expm1(-hazards(group, here, following if in_survey else here, survival))
        if in_survey:
            rows = here * (1 - death[:, group])
            dying = np.zeros(count) if hazards else 1 - survival
            pull[:, group], death_pull, columns, met = _step(rows, following * survival[:, None], dying, repair)
            moved[:, group + 1] = np.where(
                (columns != following * survival[:, None]).any(axis=1, keepdims=True), shares(columns) - following, 0
            )
            unmet[:, group] = ~met
            reach[:, group] = superset_sums(pull[:, group])
            if repair:
                following += moved[:, group + 1]
            if not hazards:
                death[:, group] = ratio(death_pull[:, None], reach[:, group] + death_pull[:, None])
        elif hazards:  # old age keeps the last onset probabilities
            pull[:, group], reach[:, group] = pull[:, group - 1], reach[:, group - 1]
            survivors = here * (1 - death[:, group])
            arrivals = pull[:, group] * subset_sums(ratio(survivors, reach[:, group]))
            following[:] = shares(arrivals + survivors * (reach[:, group] == 0))
        else:  # old age as published: no onset, and every state shrinks with the life table
            death[:, group] = 1 - survival[:, None]
            following[:] = here
    return Chains(prevalence, death, pull, reach, moved, unmet)


def _step(rows: Floats, columns: Floats, dying: Floats, repair: bool) -> tuple[Floats, Floats, Floats, Flags]:
    """RAS's factors, the nearest columns that can be met, and whether the factors are sound."""
    fit = ras(rows, columns, dying)
    pull, death_pull, met = fit.pull, fit.death_pull, fit.met
    if not met.all():
        failed, columns = ~met, columns.copy()
        columns[failed] = nearest_reachable(rows[failed], columns[failed])
        if repair:
            again = ras(rows[failed], columns[failed], dying[failed])
            pull[failed], death_pull[failed], met[failed] = again.pull, again.death_pull, again.met
    return np.where(met[:, None], pull, 0), np.where(met, death_pull, 0), columns, met
