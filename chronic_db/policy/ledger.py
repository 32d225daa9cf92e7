"""What a model hands back for valuation: the years that its people live, their new cases and their deaths."""

from dataclasses import dataclass

import numpy as np

from chronic_db.policy.moments import Moments
from chronic_db.states import Floats, bits
from chronic_db.study.schema import Study


@dataclass(frozen=True)
class Ledger:
    """The person-years, new cases, deaths and use of services of one subgroup and sex, in each scenario and period.

    The leading axes are (scenarios, periods...), and the last of the periods is age. Person-years come as sums over
    states, because a forecast may have 65,536 states in each year and age.
    """

    periods: Moments
    years_by_count: Floats  # (..., n + 1): person-years, by the number of conditions
    years_with: Floats  # (..., n): person-years with each condition
    weighted_years: Floats  # (...): person-years, each weighted by `state_health`
    new_cases: Floats  # (..., n)
    deaths: Floats  # (...)
    use: Floats  # (..., services)

    @property
    def years(self) -> Floats:
        """All the person-years lived in each scenario and period."""
        return self.years_by_count.sum(axis=-1)


def state_health(study: Study, conditions: list[str]) -> Floats:
    """Give the worth of a year in each state: the product, over its conditions, of 1 - disability weight."""
    weights = [study.conditions[name].disability_weight or 0 for name in conditions]
    return np.prod(1 - bits(len(conditions)) * weights, axis=1)
