"""How much faster than everybody the people with each condition die, whatever else they have.

That turns the survivors whom a survey meets back into the people of some years ago.
"""

from collections.abc import Callable

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.evidence import Evidence
from chronic_db.mortality.ratios import MOST_FATALITY, Ratios, relative_hazards
from chronic_db.states import Floats, bits, ratio, shares
from chronic_db.store.workspace import Workspace

_BANDWIDTH = 5  # years of age, over which the survey's states are pooled


def pooled_states(workspace: Workspace, evidence: Evidence, sex: str) -> Floats:
    """Give the survey's share in each state, pooled over all waves and nearby ages. Shape (ages 0 to 110, 2**n).

    Ages outside the surveyed ones take the shares of the nearest surveyed age.
    """
    rows = workspace.arrays("pooled_state", sex=sex)
    ages = np.arange(OLDEST + 1)
    weights = np.zeros((len(ages), 2 ** len(evidence.study.bit_order)))
    np.add.at(weights, (np.minimum(rows["age"], OLDEST), rows["mask"]), rows["weight"])
    nearest_surveyed = np.clip(ages, rows["age"].min(), rows["age"].max())
    distance = nearest_surveyed[:, None] - ages
    kernel = np.exp(-0.5 * (distance / _BANDWIDTH) ** 2)
    return shares(kernel @ weights)


def excess_deaths(evidence: Evidence, ratios: Ratios | None, states_of: Callable[[str], Floats]) -> Floats:
    """Give the death rate of the people with each condition, less everybody's. Shape (SEXES, ages 0 to 110, n).

        excess = (deaths of people with the condition - prevalence * everybody's deaths) / prevalence

    Deaths are divided among the states by the hazard `ratios`, or by certified cause if those are None. The ratios may
    be for only the first few conditions, and the others then have no excess. `states_of` gives a sex's share in each
    state, as `pooled_states` does.
    """
    n = len(evidence.study.bit_order)
    ages = np.arange(OLDEST + 1)
    excess = np.zeros((len(SEXES), len(ages), n))
    modelled = len(ratios.level) if ratios else n
    has = bits(modelled)
    for sex in evidence.sexes:
        # The modelled conditions are the low bits of a mask, so this sums over any others.
        states = states_of(sex).reshape(len(ages), -1, 2**modelled).sum(axis=1)
        prevalence = states @ has
        if ratios:
            hazards = relative_hazards(ratios.logs(ages + 0.5), ratios.overlap)
            share_of_deaths = shares(states * hazards)
            deaths = evidence.life_table(sex).rate[:, None] * share_of_deaths
        else:
            fatality = np.minimum(ratio(_cause_rates(evidence, sex), prevalence), MOST_FATALITY)
            deaths = states * (fatality @ has.T)  # The base rate is left out: all states share it, so it cancels.
        all_deaths = deaths.sum(axis=1, keepdims=True)
        extra_deaths = deaths @ has - prevalence * all_deaths
        excess[SEXES.index(sex), :, :modelled] = ratio(extra_deaths, prevalence)
    return excess


def _cause_rates(evidence: Evidence, sex: str) -> Floats:
    """Give the death rates from each condition's certified causes. Shape (ages 0 to 110, n).

    If the study has a forecast, which has every condition, they are the mean over the years of its `rates_from`.
    Otherwise they are those of the stationary model's period.
    """
    cohort = evidence.study.cohort
    if not cohort:
        return evidence.period_cause_rates(sex)
    years = range(cohort.rates_from[0], cohort.rates_from[1] + 1)
    return np.mean([evidence.cause_rates(sex, year) for year in years], axis=0)
