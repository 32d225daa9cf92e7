"""Adjust the reference hazard ratios for just the conditions that a study has.

Each reference ratio compares the people with a condition and those without it, whatever else they have. That is right
for a study of that condition alone. In a study of several, the ratios multiply, so each must leave to the others the
deaths that are theirs. They are cut until, among people who have the conditions as the reference population does, each
condition's own comparison comes out as it was observed.
"""

from functools import cache
from itertools import combinations

import numpy as np

from chronic_db.mortality.ratios import PIVOT_AGE
from chronic_db.odds import decades_for_odds, states_with
from chronic_db.states import Floats, bits, state_sums
from chronic_db.study.reference_ratios import PREVALENCE_AGES, reference_odds, reference_ratios

_ROUNDS = 60  # each takes off at least a fifth of the miss
_DAMPING = 0.5  # conditions that go together would otherwise overshoot, each making up for the same miss


@cache
def adjustments(references: tuple[str, ...]) -> Floats:
    """What to add to each one's level and slope. Shape (n, 2)."""
    ages, rows = np.array(PREVALENCE_AGES, float), [reference_ratios()[name] for name in references]
    terms = np.column_stack([np.ones(len(ages)), (ages - PIVOT_AGE) / 10])
    observed = terms @ np.array([[row["level"], row["slope"]] for row in rows]).T
    prevalence = np.array([[row[f"prevalence_at_{age}"] for row in rows] for age in PREVALENCE_AGES])
    people, has = states_with(prevalence, _log_odds(references, ages)), bits(len(references))
    logs = observed.copy()
    for _ in range(_ROUNDS):
        deaths = people * np.exp(state_sums(0.0, logs))
        with_it, without = deaths @ has / prevalence, deaths @ (1 - has) / (1 - prevalence)
        logs += _DAMPING * (observed - np.log(with_it / without))
    return np.linalg.lstsq(terms, logs - observed)[0].T


def _log_odds(references: tuple[str, ...], ages: Floats) -> Floats:
    """Two conditions under one reference, or one within the other, have no odds ratio and count as independent."""
    logs = np.zeros((len(ages), len(references), len(references)))
    for one, other in combinations(range(len(references)), 2):
        if row := reference_odds().get(frozenset((references[one], references[other]))):
            logs[:, one, other] = logs[:, other, one] = row["level"] + row["slope"] * decades_for_odds(ages)
    return logs
