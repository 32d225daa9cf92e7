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
    """Give the survey's share in each state, pooled over all waves and nearby ages. Shape (ages 0 to 110, 2**n)."""
    rows, ages = workspace.arrays("pooled_state", sex=sex), np.arange(OLDEST + 1)
    weights = np.zeros((len(ages), 2 ** len(evidence.study.bit_order)))
    np.add.at(weights, (np.minimum(rows["age"], OLDEST), rows["mask"]), rows["weight"])
    surveyed = np.clip(ages, rows["age"].min(), rows["age"].max())
    return shares(np.exp(-0.5 * ((surveyed[:, None] - ages) / _BANDWIDTH) ** 2) @ weights)


def excess_deaths(evidence: Evidence, ratios: Ratios | None, states_of: Callable[[str], Floats]) -> Floats:
    """Per person-year, by hazard `ratios` or else by cause. Shape (SEXES, ages 0 to 110, n).

    `states_of` gives a sex's states, as `pooled_states` does.
    """
    n, ages = len(evidence.study.bit_order), np.arange(OLDEST + 1)
    excess = np.zeros((len(SEXES), len(ages), n))
    modelled = len(ratios.level) if ratios else n
    for sex in evidence.sexes:
        states = states_of(sex).reshape(len(ages), -1, 2**modelled).sum(axis=1)
        prevalence = states @ bits(modelled)
        if ratios:
            of_all_deaths = shares(states * relative_hazards(ratios.logs(ages + 0.5), ratios.overlap))
            deaths = evidence.life_table(sex).rate[:, None] * of_all_deaths
        else:
            fatality = np.minimum(ratio(_cause_rates(evidence, sex), prevalence), MOST_FATALITY)
            deaths = states * (fatality @ bits(n).T)  # less the base rate, which all states share
        everybody = deaths.sum(axis=1, keepdims=True)
        excess[SEXES.index(sex), :, :modelled] = ratio(deaths @ bits(modelled) - prevalence * everybody, prevalence)
    return excess


def _cause_rates(evidence: Evidence, sex: str) -> Floats:
    """Those of the model that has every condition."""
    if not (cohort := evidence.study.cohort):
        return evidence.period_cause_rates(sex)
    years = range(cohort.rates_from[0], cohort.rates_from[1] + 1)
    return np.mean([evidence.cause_rates(sex, year) for year in years], axis=0)
