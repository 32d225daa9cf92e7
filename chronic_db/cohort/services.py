"""Use of services in the forecast: a weighted regression on age and on each condition, whose effects add up."""

import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.states import Arrays, Floats, bits
from chronic_db.uncertainty.design import UnitSums


class ServiceUse:
    """One sex's. `rows` are from the query unit_point_service."""

    def __init__(self, rows: Arrays, services: int, n: int, first_age: int) -> None:
        keys, index = np.unique((2 * rows["age"]).astype(np.int64) << n | rows["mask"], return_inverse=True)
        self._rows, self._sums = (
            rows,
            UnitSums.of(rows["unit"], [rows["service_id"], index], (services, len(keys))),
        )
        self._terms = np.column_stack([self._age_terms((keys >> n) / 2), bits(n)[keys % 2**n]])
        ages = np.arange(first_age, OLDEST + 1) + 0.5
        known = [rows["age"][rows["service_id"] == service] for service in range(services)]
        # Outside the ages at which use is known, it holds.
        self._by_age = [self._age_terms(np.clip(ages, own.min(), own.max())) for own in known]

    @staticmethod
    def _age_terms(ages: Floats) -> Floats:
        return np.vander((ages - 60) / 10, 3)

    def amounts(self, multipliers: Floats, people: Floats, cases: Floats) -> Floats:
        """From people (..., ages) and cases (..., ages, n). Shape (..., services)."""
        weights, totals = (self._sums.totals(self._rows[key], multipliers) for key in ("weight", "total"))
        fitted = [
            np.linalg.lstsq(self._terms.T @ (self._terms * weight[:, None]), self._terms.T @ total, rcond=1e-10)[0]
            for weight, total in zip(weights, totals)
        ]
        amounts = [
            people @ by_age @ beta[:3] + cases.sum(axis=-2) @ beta[3:] for by_age, beta in zip(self._by_age, fitted)
        ]
        return np.maximum(np.stack(amounts, axis=-1), 0)
