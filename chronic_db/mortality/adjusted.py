"""Adjust the reference hazard ratios for just the conditions that a study has.

Each reference ratio compares the people with a condition and those without it, whatever else they have. That is right
for a study of that condition alone. In a study of several, the ratios multiply, so each must leave to the others the
deaths that are theirs. They are cut until, among people who have the conditions as the reference population does, each
condition's own comparison comes out as it was observed.
"""

from functools import cache
from itertools import combinations

import numpy as np

from chronic_db.mortality.ratios import decades_from_pivot
from chronic_db.odds import decades_for_odds, states_with
from chronic_db.states import Floats, bits, state_sums
from chronic_db.study.reference_ratios import PREVALENCE_AGES, reference_odds, reference_ratios

_ROUNDS = 60  # Each round takes off at least a fifth of the miss.
_DAMPING = 0.5  # Conditions that go together would otherwise overshoot, each making up for the same miss.


@cache
def adjustments(references: tuple[str, ...]) -> Floats:
    """Give what to add to the level and slope of each reference's log hazard ratio, when these are modelled together.

    At each of a few ages, the log ratios are corrected round by round, until the death rate of all the people with a
    condition, over that of all those without it, is the observed ratio. A straight line in age is then fitted to each
    condition's corrections. Shape (n, 2).

    `references` name built-in ratios, each measured with no regard to other conditions. Multiplied as they stand, they
    would count the same deaths twice.
    """
    ages = np.array(PREVALENCE_AGES, float)
    rows = [reference_ratios()[name] for name in references]
    terms = np.column_stack([np.ones(len(ages)), decades_from_pivot(ages)])
    lines = np.array([[row["level"], row["slope"]] for row in rows])
    observed_logs = terms @ lines.T  # (ages, n)
    prevalence = np.array([[row[f"prevalence_at_{age}"] for row in rows] for age in PREVALENCE_AGES])
    people = states_with(prevalence, _log_odds(references, ages))
    has = bits(len(references))

    adjusted_logs = observed_logs.copy()
    for _ in range(_ROUNDS):
        deaths = people * np.exp(state_sums(0.0, adjusted_logs))
        rate_with = deaths @ has / prevalence
        rate_without = deaths @ (1 - has) / (1 - prevalence)
        miss = observed_logs - np.log(rate_with / rate_without)
        adjusted_logs += _DAMPING * miss
    corrections = np.linalg.lstsq(terms, adjusted_logs - observed_logs)[0]
    return corrections.T


def _log_odds(references: tuple[str, ...], ages: Floats) -> Floats:
    """Give the log odds ratio of each pair of conditions in the reference population. Shape (ages, n, n).

    Two conditions under one reference, or one within the other, have no odds ratio and count as independent.
    """
    logs = np.zeros((len(ages), len(references), len(references)))
    for first, second in combinations(range(len(references)), 2):
        pair = frozenset((references[first], references[second]))
        if line := reference_odds().get(pair):
            logs[:, first, second] = logs[:, second, first] = line["level"] + line["slope"] * decades_for_odds(ages)
    return logs
