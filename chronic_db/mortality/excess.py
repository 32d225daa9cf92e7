"""How much faster than everybody the people with each condition die, whatever else they have.

That turns the survivors whom a survey meets back into the people of some years ago.
"""

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.evidence import Evidence
from chronic_db.mortality.ratios import MOST_FATALITY, Ratios, relative_hazards
from chronic_db.states import Floats, bits, ratio, shares
from chronic_db.store.workspace import Workspace

_BANDWIDTH = 5  # years of age, over which the survey's states are pooled


def excess_deaths(workspace: Workspace, evidence: Evidence, ratios: Ratios | None) -> Floats:
    """Per person-year, by hazard `ratios` or else by cause. Shape (SEXES, ages 0 to 110, n)."""
    n, ages = len(evidence.study.bit_order), np.arange(OLDEST + 1)
    excess = np.zeros((len(SEXES), len(ages), n))
    modelled = len(ratios.level) if ratios else n
    for sex in evidence.sexes:
        rows = workspace.arrays("pooled_state", sex=sex)
        weights = np.zeros((len(ages), 2**modelled))
        np.add.at(weights, (rows["age"], rows["mask"] % 2**modelled), rows["weight"])
        surveyed = np.clip(ages, rows["age"].min(), rows["age"].max())
        states = shares(np.exp(-0.5 * ((surveyed[:, None] - ages) / _BANDWIDTH) ** 2) @ weights)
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
