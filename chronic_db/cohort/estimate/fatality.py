"""How the life table's deaths divide between the healthy and each condition. Arrays run over (ages, years, ...)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimate import balance
from chronic_db.cohort.estimate.smoother import smooth_over_age
from chronic_db.mortality.ratios import MOST_FATALITY, Ratios, relative_hazards
from chronic_db.states import Flags, Floats, Ints, bits, ratio


@dataclass(frozen=True)
class DeathRates:
    """What is known of deaths, for ages 0 to 110 in each of the grid's years."""

    all_cause: Floats  # (ages, years)
    by_cause: Floats | None  # (ages, years, n), per person-year of everybody
    ratios: Ratios | None

    @property
    def overlap(self) -> float | None:
        """Give the hazard ratios' term for having several conditions, or None if deaths are by cause and so add up."""
        return self.ratios.overlap if self.ratios else None


@dataclass(frozen=True)
class Fatality:
    """The death rate of each state, per person-year, is a base and an addition for each of its conditions."""

    base: Floats  # of people with none of the conditions
    added: Floats  # (..., n): what each condition adds to that, had alone
    advantage: Floats  # (..., n): everybody's death rate, less that of the people free of each condition
    capped: Flags  # (..., n): the cause has more deaths than there are cases
    exceeded: Flags  # the causes add up to more than all deaths


def from_causes(all_cause: Floats, by_cause: Floats, prevalence: Floats, pairs: Floats) -> Fatality:
    """Divide the deaths among the states by their certified causes, as Kasajima and others do.

        fatality = a cause's deaths / its cases
        base = all deaths - the causes' deaths

    Fatality is capped, smoothed over age, and cut back wherever the causes would exceed all deaths. `pairs` (..., n, n)
    are the shares with each pair of conditions. `all_cause` (...) and `by_cause` (..., n) are deaths per person-year of
    everybody.
    """
    crude = by_cause / prevalence
    added = smooth_over_age(np.minimum(crude, MOST_FATALITY))
    explained = (added * prevalence).sum(axis=-1)
    exceeded = explained > all_cause
    cut = np.where(exceeded, ratio(all_cause, explained), 1)
    added = added * cut[..., None]
    base = np.maximum(all_cause - explained, 0)
    advantage = balance.advantage_of_the_free(pairs, added)
    return Fatality(base, added, advantage, capped=crude > MOST_FATALITY, exceeded=exceeded)


def from_ratios(
    all_cause: Floats, ratios: Ratios, ages: Ints, prevalence: Floats, states_in: Callable[[int], Floats]
) -> Fatality:
    """Divide the deaths among the states by the conditions' hazard ratios.

        base = all deaths / the mean of the states' hazard ratios
        fatality = base * (the condition's hazard ratio - 1)

    `states_in` takes the place of a year, and gives the share in each state then (ages, 2**n). The life table's death
    rate is `all_cause` (ages, years), and the base is the healthy's. The advantage is everybody's rate less that of the
    people free of each condition.
    """
    log_ratios = ratios.logs(ages + 0.5)
    state_ratios = relative_hazards(log_ratios, ratios.overlap)
    is_free = 1 - bits(prevalence.shape[-1])
    base, advantage = np.zeros(all_cause.shape), np.zeros(prevalence.shape)
    for year in range(all_cause.shape[1]):
        weighted_ratios = states_in(year) * state_ratios
        base[:, year] = all_cause[:, year] / weighted_ratios.sum(axis=1)
        deaths_of_free = base[:, year, None] * (weighted_ratios @ is_free)
        death_rate_of_free = deaths_of_free / (1 - prevalence[:, year])
        advantage[:, year] = all_cause[:, year, None] - death_rate_of_free
    added = base[..., None] * np.expm1(log_ratios)[:, None]
    return Fatality(base, added, advantage, capped=np.zeros(added.shape, bool), exceeded=np.zeros(base.shape, bool))
